"""Counts and lists, as messages give them."""

from collections.abc import Collection
from itertools import islice


def counted(number: int, noun: str, plural: str | None = None) -> str:
    return f"{number:,} {noun if number == 1 else plural or f'{noun}s'}"


def first_few(names: Collection[str], most: int = 10) -> str:
    """The first names, and how many more there are."""
    return ", ".join(islice(names, most)) + f" and {len(names) - most:,} more" * (len(names) > most)
