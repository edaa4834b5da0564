"""``tailhouse status``."""

from ...warehouse.home import Home
from .options import HomeOption


def status(home: HomeOption = None) -> None:
    """Show what is loaded, stale or failed."""
    from ..overview import status_lines

    for line in status_lines(Home.find(home).require()):
        print(line)
