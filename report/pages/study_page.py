"""Putting a page together."""

from itertools import groupby

from ..notices import Notice
from ..outlooks import Outlook, headline
from ..rendering import render
from .book_view import book_view
from .breach_table import breach_tables
from .chart_data import chart_data
from .method import stated_method
from .page_queries import PageQueries


def study_page(page: PageQueries, outlooks: list[Outlook], notices: list[Notice], stamp: str) -> str:
    """``stamp`` is the fingerprint of all that the page is made from."""
    first = headline(outlooks)
    rest = groupby((outlook for outlook in outlooks if outlook not in first), lambda outlook: outlook.level)
    return render(
        "study.html",
        subject=page.subject,
        outlooks=outlooks,
        levels=[first, *(list(sides) for _, sides in rest)],
        notices=notices,
        book=book_view(page, outlooks),
        method=stated_method(page, first[0].model if first else page.settings.models[0]),
        breaches=breach_tables(page, outlooks),
        data=chart_data(page, outlooks),
        stamp=stamp,
    )
