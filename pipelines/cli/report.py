"""``tailhouse report``."""

from ...warehouse.home import Home
from .options import HomeOption


def report(home: HomeOption = None) -> None:
    """Write reports/index.html."""
    from ...report import write_report
    from ...warehouse.storage.catalog import publish

    found = Home.find(home).require()
    publish(found)
    print(f"Wrote {write_report(found)}")
