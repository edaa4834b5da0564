"""Which copy of the time zones' rules is used."""

import os
import re
import zoneinfo
from contextlib import suppress
from pathlib import Path

import tzdata


def use_newest_rules() -> None:
    """``zoneinfo`` prefers the system's copy to the tzdata package's, and an old one puts times an hour out unseen.

    The choice is the whole process's, because the exchanges' calendars must follow the same rules as the files do.
    """
    if "PYTHONTZPATH" not in os.environ and (system := _system_version()) and system < tzdata.IANA_VERSION:
        zoneinfo.reset_tzpath([])
        zoneinfo.ZoneInfo.clear_cache()


def _system_version() -> str | None:
    for file in (Path(folder) / name for folder in zoneinfo.TZPATH for name in ("tzdata.zi", "+VERSION")):
        with suppress(OSError), file.open(encoding="ascii", errors="replace") as text:
            if found := re.search(r"\d{4}[a-z]+", text.readline()):
                return found[0]
    return None
