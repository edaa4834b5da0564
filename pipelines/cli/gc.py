"""``tailhouse gc``."""

from typing import Annotated

import typer

from ...warehouse.home import Home
from ...warehouse.storage.store import GRACE_HOURS
from .options import HomeOption


def gc(
    grace_hours: Annotated[
        float, typer.Option(min=0, help="Keep files this long, for open connections.")
    ] = GRACE_HOURS,
    home: HomeOption = None,
) -> None:
    """Delete superseded files."""
    from ...warehouse.storage.garbage import collect_garbage

    files, size = collect_garbage(Home.find(home).require(), grace_hours)
    print(f"Deleted {files} files ({size / 1e6:.1f} MB). Those superseded in the last {grace_hours:g} hours are kept.")
