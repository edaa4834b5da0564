"""The answer that ``tailhouse risk`` gives: the report's own outlooks, narrowed to what was asked for."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import polars as pl

from ...assets.graph import graph
from ...report.alerts import stale_subjects
from ...report.formats import money
from ...report.outlooks import Outlook, headline, read_outlooks
from ...report.subjects import Page, read_subjects, read_symbols
from ...report.waiting import with_changes
from ...warehouse.engine.seals import Seals
from ...warehouse.errors import TailhouseError
from ...warehouse.home import Home
from ...warehouse.settings.document import read_settings
from ...warehouse.storage.database import Connection
from ...warehouse.storage.store import Store
from ...warehouse.wording import first_few

_AMOUNTS = ("value_at_risk", "expected_shortfall", "position", "value_at_risk_money", "expected_shortfall_money")
_STALE = "Stale: sessions have closed since the data end. Load the newer prices, and run again."
_SCHEMA: dict[str, Any] = {
    **dict.fromkeys(("symbol", "study", "horizon"), pl.String),
    **dict.fromkeys(("origin_ts", "target_ts"), pl.Datetime("us", "UTC")),
    "level": pl.Float64,
    "side": pl.String,
    **dict.fromkeys(_AMOUNTS, pl.Float64),
    **dict.fromkeys(("currency", "model", "grade", "reason", "cautions"), pl.String),
}


@dataclass(frozen=True)
class Answers:
    rows: list[tuple[Page, Outlook]]
    """Portfolios come first."""
    waiting: list[str]
    """Subjects that have a study with no forecast."""


def read_answers(
    warehouse: Connection,
    home: Home,
    names: Collection[str] = (),
    studies: Collection[str] = (),
    level: float | None = None,
) -> Answers:
    store, settings = Store(home), read_settings(home)
    symbols = read_symbols(warehouse, settings)
    _require(names, [symbol.name for symbol in symbols], "symbol or portfolio")
    stale = set(stale_subjects(settings, {symbol.name: symbol.last_date for symbol in symbols if not symbol.fault}))
    symbols = [symbol for symbol in symbols if symbol.name in (names or [symbol.name])]
    symbols = with_changes(symbols, Seals(store, settings, graph()))
    _require(studies, [study for symbol in symbols for study in symbol.studies], "study", names)
    pages = [page for page in read_subjects(warehouse, symbols) if page.study in (studies or [page.study])]
    outlooks = read_outlooks(warehouse, pages)
    rows = [
        (page, replace(outlook, cautions=tuple(_cautions(page, outlook, stale))))
        for page in pages
        for outlook in (headline(outlooks[page.key]) if level is None else outlooks[page.key])
        if level in (None, outlook.level)
    ]
    if (levels := sorted({outlook.level for own in outlooks.values() for outlook in own})) and not rows:
        raise TailhouseError(
            f"No study forecasts the level {level:g}. A level is the tail probability, 0.01 for a 99% VaR. "
            f"Use one of: {', '.join(f'{own:g}' for own in levels)}."
        )
    due = [(symbol.name, study) for symbol in symbols for study in symbol.studies if study in (studies or [study])]
    return Answers(rows, list(dict.fromkeys(key[0] for key in due if not outlooks.get(key))))


def answer_frame(answers: Answers) -> pl.DataFrame:
    rows = [
        (outlook.forecast or {})
        | {"symbol": page.symbol.name, "study": page.study, "horizon": page.horizon, "level": outlook.level}
        | {"side": outlook.side, "model": outlook.model, "grade": outlook.grade, "reason": outlook.reason}
        | {"cautions": " ".join(outlook.cautions) or None}
        for page, outlook in answers.rows
    ]
    return pl.DataFrame([[row.get(name) for name in _SCHEMA] for row in rows], schema=_SCHEMA, orient="row")


def _require(asked: Iterable[str], known: list[str], kind: str, whose: Collection[str] = ()) -> None:
    if unknown := [name for name in asked if name not in known]:
        where = f" of {first_few(dict.fromkeys(whose))}" * bool(whose)
        remedy = f" Use one of: {first_few(dict.fromkeys(known))}." * bool(known)
        raise TailhouseError(f"There is no {kind} {unknown[0]!r}{where}.{remedy}")


def _cautions(page: Page, outlook: Outlook, stale: Collection[str]) -> Iterator[str]:
    """The report has these two among its warnings."""
    yield from outlook.cautions
    limit = page.symbol.portfolio and page.symbol.portfolio.limit_at(outlook.level)
    if limit and outlook.forecast and outlook.forecast["value_at_risk_money"] > limit:
        yield f"Over the limit: that of {page.symbol.name} is {money(limit)}."
    if page.symbol.name in stale and not page.symbol.days_behind:
        yield _STALE
