"""The answer as text: a table, and under it a numbered note for each thing that qualifies a row."""

import shutil
import textwrap
from collections import Counter
from collections.abc import Iterator
from itertools import groupby

from rich.cells import cell_len

from ...report.formats import MISSING, confidence, money, percent
from ...report.outlooks import Outlook, origin_date
from ...report.subjects import Page
from ...warehouse.wording import first_few
from . import printable
from .answers import Answers

FEW_ROWS = 16
"""Up to so many, a run ends with all of them, and each grade but ``sound`` has its reason."""
RISKIEST = 10
_NOTE_WIDTH = 120
_HEADING = ("Subject", "Study", "Horizon", "As of", "Model")
_NUMBERS = ("VaR", "ES", "VaR money", "ES money")

Row = tuple[Page, Outlook]


def answer_lines(answers: Answers, *, brief: bool = False) -> Iterator[str]:
    """If ``brief``, a large book is cut to its portfolios and its riskiest rows."""
    rows = _riskiest(answers.rows) if brief and len(answers.rows) > FEW_ROWS else answers.rows
    if rows:
        yield from map(printable, _table(rows, explained=len(answers.rows) <= FEW_ROWS))
    if len(answers.rows) > FEW_ROWS:
        grades = Counter(outlook.grade for _, outlook in answers.rows)
        counts = ", ".join(f"{count:,} {grade}" for grade, count in sorted(grades.items(), key=lambda found: -found[1]))
        yield f"Of {len(answers.rows):,} rows: {counts}. " + (
            "These are the riskiest; `tailhouse risk` shows all."
            if len(rows) < len(answers.rows)
            else "`tailhouse risk SYMBOL` gives every reason."
        )
    if rows and not any(outlook.forecast and outlook.forecast["position"] for _, outlook in answers.rows):
        yield "For amounts of money, give the study a position in tailhouse.toml, or add a portfolio."
    if answers.waiting:
        yield printable(f"No forecast yet for a study of {first_few(answers.waiting)}. `tailhouse status` says why.")


def _riskiest(rows: list[Row]) -> list[Row]:
    def size(row: Row) -> tuple[float, float]:
        forecast = row[1].forecast or {}
        return -(forecast.get("value_at_risk_money") or 0), -forecast.get("value_at_risk", 0)

    books = sorted((row for row in rows if row[1].is_book), key=size)[:RISKIEST]
    return [*books, *sorted((row for row in rows if not row[1].is_book), key=size)[:RISKIEST]]


def _table(rows: list[Row], *, explained: bool) -> Iterator[str]:
    notes: dict[str, int] = {}
    cells = [_cells(page, outlook, notes, explained) for page, outlook in rows]
    levels, screen = {own["Level"] for own in cells}, shutil.get_terminal_size((0, 0)).columns
    names = [name for name in cells[0] if any(own[name] not in ("", MISSING) for own in cells)]
    names = [name for name in names if name != "Level" or len(levels) > 1]
    yield from (f"Next {' and '.join(sorted(levels))} VaR and ES", "")
    lines = _aligned(cells, names)
    yield from _under_headings(cells, names) if 0 < screen < max(map(cell_len, lines)) else lines
    yield ""
    for text, number in notes.items():
        width = min(screen or _NOTE_WIDTH, _NOTE_WIDTH)
        yield textwrap.fill(f"[{number}] {text}", width, subsequent_indent="    ", break_on_hyphens=False)


def _aligned(cells: list[dict[str, str]], names: list[str]) -> list[str]:
    rows = [dict(zip(names, names, strict=True)), *cells]
    widths = {name: max(cell_len(row[name]) for row in rows) for name in names}
    return ["  ".join(_padded(row[name], widths[name], name in _NUMBERS) for name in names).rstrip() for row in rows]


def _under_headings(cells: list[dict[str, str]], names: list[str]) -> Iterator[str]:
    """For a narrow terminal, where a row that wrapped would be hard to read."""
    header, *lines = _aligned(cells, [name for name in names if name not in _HEADING])
    yield f"  {header}"
    for heading, own in groupby(zip(cells, lines, strict=True), lambda row: [row[0][name] for name in _HEADING]):
        yield "{}, {}: {}, as of {}, by {}".format(*heading)
        yield from (f"  {line}" for _, line in own)


def _cells(page: Page, outlook: Outlook, notes: dict[str, int], explained: bool) -> dict[str, str]:
    def noted(word: str, text: str) -> str:
        return f"{word} [{notes.setdefault(text, len(notes) + 1)}]"

    def in_money(name: str) -> str:
        amount = forecast.get(f"{name}_money")
        return MISSING if amount is None else f"{money(amount)} {forecast['currency'] or ''}".rstrip()

    forecast, has_reason = outlook.forecast or {}, outlook.grade != "sound" and (explained or outlook.grade != "usable")
    cautions = outlook.cautions if forecast else (f"No forecast: {outlook.target}.",)
    return {
        "Subject": page.symbol.name,
        "Study": page.study,
        "Horizon": page.horizon,
        "As of": _as_of(page, outlook),
        "Level": confidence(outlook.level),
        "Side": "book" if outlook.is_book else outlook.side,
        "VaR": percent(forecast.get("value_at_risk")),
        "ES": percent(forecast.get("expected_shortfall")),
        "VaR money": in_money("value_at_risk"),
        "ES money": in_money("expected_shortfall"),
        "Model": outlook.model,
        "Grade": noted(outlook.grade, outlook.reason) if has_reason else outlook.grade,
        "Notes": ", ".join(noted(text.partition(":")[0].lower(), text) for text in cautions),
    }


def _as_of(page: Page, outlook: Outlook) -> str:
    if outlook.forecast is None:
        return MISSING
    return page.symbol.clock(outlook.forecast["origin_ts"]) if page.has_clock else str(origin_date(outlook.forecast))


def _padded(text: str, width: int, to_right: bool) -> str:
    room = " " * (width - cell_len(text))
    return room + text if to_right else text + room
