"""Telling TAQ's condition letters from another vendor's, which may use the same letters for other things."""

import polars as pl

from ...market.calendars import Calendar
from ..columns.vocabulary import key
from .layout import NEW_YORK

_HEADERS = ("trscond", "qucond", "salecondition", "quotecondition")
_FORMS = {
    # Four places: settlement, the reason for an exemption, hours or sequence, and a detail.
    "trades": r"^[@CNRY ]?[FO4-9 ]?[LTUZ ]?[1ABDEGHIKMPQSVWX ]?$",
    "quotes": r"^[A-Z]$",
}


def has_taq_codes(kind: str, header: str, cells: pl.Series, calendar: Calendar | None) -> bool:
    """By the column's name; or by the form of its codes, if they are of a US market or have TAQ's ``@``."""
    codes = cells.cast(pl.String).drop_nulls()
    if key(header) in _HEADERS or codes.str.starts_with("@").any():
        return True
    if not calendar or calendar.timezone != NEW_YORK or (len(codes) and codes.str.contains(r"^\d+$").all()):
        return False
    return codes.str.contains(_FORMS[kind]).sum() >= 0.95 * len(codes)
