"""``tailhouse status``."""

from ...warehouse.home import Home
from ..terminal import printable
from .options import HomeOption


def status(home: HomeOption = None) -> None:
    """Show what is loaded, stale or failed."""
    from ..terminal.overview import status_lines

    for line in status_lines(Home.find(home).require()):
        print(printable(line))
