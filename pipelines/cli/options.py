"""Options that several commands take."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer


class Format(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"
    parquet = "parquet"


FormatOption = Annotated[Format | None, typer.Option("--format", help="Default: the output's extension, or table.")]
OutputOption = Annotated[Path | None, typer.Option("--output", help="Write the result to this file.")]
HomeOption = Annotated[
    Path | None, typer.Option("--home", help="The home folder. Default: TAILHOUSE_HOME, else the working directory.")
]
