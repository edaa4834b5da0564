"""``tailhouse report``."""

from ...warehouse.home import Home
from .options import HomeOption


def report(home: HomeOption = None) -> None:
    """Write reports/index.html."""
    from ...assets.graph import graph
    from ...report import write_report

    print(f"Wrote {write_report(Home.find(home), graph())}")
