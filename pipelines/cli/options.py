"""What every command takes."""

from pathlib import Path
from typing import Annotated

import typer

HomeOption = Annotated[
    Path | None, typer.Option("--home", help="The home folder. Default: TAILHOUSE_HOME, else the working directory.")
]
