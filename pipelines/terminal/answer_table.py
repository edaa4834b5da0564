"""The answer as text: a table, and under it a numbered note for each thing that qualifies a row."""

import shutil
import textwrap
from collections import Counter
from collections.abc import Iterator

from rich.cells import cell_len

from ...report.formats import MISSING, confidence, money, percent
from ...report.outlooks import Outlook, origin_date
from ...report.subjects import Page
from ...warehouse.loading.load_report import some_names
from . import printable
from .answers import Answers

FEW_ROWS = 16
"""Up to so many, a run ends with all of them, and each grade but ``sound`` has its reason."""
RISKIEST = 10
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
        yield printable(f"No forecast yet for a study of {some_names(answers.waiting)}. `tailhouse status` says why.")


def _riskiest(rows: list[Row]) -> list[Row]:
    def size(row: Row) -> tuple[float, float]:
        forecast = row[1].forecast or {}
        return -(forecast.get("value_at_risk_money") or 0), -forecast.get("value_at_risk", 0)

    books = sorted((row for row in rows if row[1].is_book), key=size)[:RISKIEST]
    return [*books, *sorted((row for row in rows if not row[1].is_book), key=size)[:RISKIEST]]


def _table(rows: list[Row], *, explained: bool) -> Iterator[str]:
    notes: dict[str, int] = {}
    cells = [_cells(page, outlook, notes, explained) for page, outlook in rows]
    levels = {own["Level"] for own in cells}
    hidden = {"Level"} if len(levels) == 1 else set()
    names = [name for name in cells[0] if name not in hidden and any(own[name] not in ("", MISSING) for own in cells)]
    widths = {name: max(cell_len(text) for text in (name, *(own[name] for own in cells))) for name in names}
    yield f"Next {' and '.join(sorted(levels))} VaR and ES"
    yield ""
    for own in (dict(zip(names, names, strict=True)), *cells):
        yield "  ".join(_padded(own[name], widths[name], name in _NUMBERS) for name in names).rstrip()
    yield ""
    width = max(60, min(120, shutil.get_terminal_size((120, 0)).columns))
    for text, number in notes.items():
        yield textwrap.fill(f"[{number}] {text}", width, subsequent_indent="    ", break_on_hyphens=False)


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
