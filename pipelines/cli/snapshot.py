"""``tailhouse snapshot``."""

from pathlib import Path

from ...warehouse.home import Home
from .options import HomeOption


def snapshot(file: Path, home: HomeOption = None) -> None:
    """Write the whole warehouse as one portable DuckDB file."""
    from ...warehouse.storage.catalog import write_snapshot

    write_snapshot(Home.find(home).require(), file)
    print(f"Wrote {file} ({file.stat().st_size / 1e6:.1f} MB).")
