"""Condition codes of ticks: TAQ's, which many vendors of US stocks pass on, and those that a user lists."""

import re

TAQ_LETTERS = {
    # Sales that are late, out of hours, averaged, contingent or specially settled.
    "trades": r"[@ \w]{0,3}[BCGHMNPQRTUVWZ479][@ \w]{0,3}",
    # Quotes that are closing, halted or not firm.
    "quotes": r"[CDILMNPUXYZ]",
}
"""By kind, a pattern for the whole of a condition that makes a tick irregular."""


def listed_pattern(kind: str, codes: list[str] | str) -> str:
    """A pattern for the whole of a condition that has one of the codes, alone or in a list. Empty for no codes."""
    if isinstance(codes, str):
        return TAQ_LETTERS[kind]
    either = "|".join(re.sub(r"([!-/:-@[-^`{-~])", r"\\\1", code) for code in codes)
    return f"(.*[,; ])?({either})([,; ].*)?" if codes else ""
