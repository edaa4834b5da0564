"""How a page's numbers were made, in the words that someone who signs them off needs."""

from datetime import date

from ...warehouse.engine.workers import installed_version
from ...warehouse.settings.study import DAY, Study
from ...warehouse.wording import counted
from ..subjects import Page
from .page_queries import PageQueries

NAMED_FILES = 3

_REFITS = {
    "step": "Before every forecast",
    "day": "Before each session",
    "month": "At the start of each month, and held in between",
}
_SEASONALITIES = {
    "tod": "by time of day",
    "tod_dow": "by time of day and weekday",
    "daily_scaled": "by time of day, and scaled by a forecast of the day's variance",
    "robust": "by time of day, without jumps",
    "fff": "as a smooth curve through the day",
}
_SOURCES = {"mid": "mids of quotes", "trade": "prices of trades"}

_FILES = "SELECT file_name FROM loaded_files WHERE symbol = $symbol GROUP BY 1 ORDER BY max(position) DESC"
_PRICES = """
    SELECT price_source, bar_seconds, count(*) AS n, count(adj_close) AS adjusted
    FROM bars WHERE symbol = $symbol GROUP BY ALL ORDER BY ALL
"""
_ADJUSTMENTS = "SELECT count(adjustment) FROM returns WHERE symbol = $symbol AND frequency = $frequency"
_SHUTS = """
    SELECT coalesce(bool_or(open_ts > last_close), true)
    FROM (SELECT open_ts, lag(close_ts) OVER (ORDER BY session) AS last_close FROM sessions WHERE symbol = $symbol)
"""
_FITS = """
    SELECT CAST(sum(n) AS BIGINT), max(latest), arg_max(observations, (latest, observations))
    FROM fit_counts WHERE symbol = $symbol AND study = $study AND model = $model
"""


def stated_method(page: PageQueries, model: str) -> dict[str, str]:
    """Sentences by heading. ``model`` is the one whose forecasts head the page."""
    subject, study = page.subject, page.settings
    fits, latest, observations = page.read(_FITS, model=model).row(0)
    stated = {
        "Loss": _loss(subject),
        "Prices": _book_prices(subject) if subject.symbol.portfolio else _prices(page),
        "Night": _night(page),
        "Window": _window(study) + (f" The latest fit had {counted(observations, 'observation')}." if fits else ""),
        "Refits": _refits(study, fits, latest),
        "Seasonality": subject.has_clock and _seasonality(study, model),
        "Models": f"{', '.join(study.models)}. No forecast uses anything after its origin.",
        "Version": f"Tailhouse {installed_version()} wrote this page.",
    }
    return {heading: words for heading, words in stated.items() if words}


def _loss(subject: Page) -> str:
    measure = "The loss is a log return, and money is what the position loses at that return."
    if subject.symbol.portfolio:
        measure = (
            "The loss is the sum of each exposure times its simple return, and a percentage is of the gross exposure."
        )
    overlap = " Neighbouring forecasts overlap, so one fall breaches several; the grade and the zone allow for that."
    return f"{measure} Horizon: {subject.horizon}.{overlap * subject.overlaps}"


def _prices(page: PageQueries) -> str:
    rows, files = page.read(_PRICES), page.read(_FILES)["file_name"].to_list()
    sources = [_SOURCES.get(source) or f"closes of {_bars(seconds)}" for source, seconds, *_ in rows.rows()]
    named = ", ".join(files[:NAMED_FILES])
    if len(files) > NAMED_FILES:
        named += f" and {counted(len(files) - NAMED_FILES, 'earlier file')}"
    words = f"The {', or else '.join(sources) or 'prices'}, from {named}."
    if page.subject.has_clock:
        return words
    return f"{words} {_adjustments(sum(rows['n']), sum(rows['adjusted']), page.read(_ADJUSTMENTS).item())}"


def _bars(seconds: int) -> str:
    named = {1: "daily", 7: "weekly", 30: "monthly"}.get(seconds // DAY)
    return f"{named or (f'{seconds}-second' if seconds % 60 else f'{seconds // 60}-minute')} bars"


def _adjustments(bars: int, adjusted: int, actions: int) -> str:
    if adjusted and adjusted == bars:
        return "They are the adjusted closes, with whatever splits and dividends their vendor allowed for."
    some = f"Adjusted closes are used where there are any, which is for {adjusted:,} of {bars:,} bars. " * bool(
        adjusted
    )
    if actions:
        return f"{some}A split or dividend is allowed for on {counted(actions, 'day')}."
    return some.strip() or "Tailhouse has adjusted them for no split or dividend."


def _book_prices(subject: Page) -> str:
    book = subject.symbol.portfolio
    assert book is not None
    held = f"are read from {book.positions}" if isinstance(book.positions, str) else "are held at constant values"
    clock = book.valued_at or "the market that closes last"
    return (
        f"Each instrument's own returns{f', in {book.currency}' if book.currency else ''}, allowing for the splits and "
        f"dividends that its data give. Positions {held}, and the book is valued by the clock of {clock}. "
        "Where prices are missing, the models read a proxy's, real or simulated."
    )


def _night(page: PageQueries) -> str:
    subject = page.subject
    if subject.length == "overnight":
        return "Only the night is in it, from a session's last price to the next one's first."
    if not subject.has_clock:
        return "Included. Returns run from close to close."
    if not page.read(_SHUTS).item():
        return "There is none, as this market never shuts."
    return "Left out, as are breaks in trading. A position held past the close runs a risk that is not shown here."


def _window(study: Study) -> str:
    words = f"The last {counted(study.window, 'session')} before each fit"
    if study.expanding:
        words = f"All history before each fit, and at least {counted(study.first_window, 'session')}"
    elif study.refit == "never":
        words = f"The first {counted(study.first_window, 'session')}"
    elif study.first_window < study.window:
        words += f", growing to that from {study.first_window:,}"
    limits = [
        f" Prices before {study.start} are left out." * (study.start != date.min),
        f" Prices after {study.end} are left out." * (study.end != date.max),
        " Only complete sessions count." * (study.complete_sessions and study.is_intraday),
        f" The tail is taken from its last {study.tail_window or 0:,} observations." * bool(study.tail_window),
    ]
    return f"{words}.{''.join(limits)}"


def _refits(study: Study, fits: int | None, latest: date | None) -> str:
    if study.refit == "never":
        return "None. The first window's estimates are kept."
    done = f" There have been {counted(fits, 'fit')}, the latest for {latest}." if fits else ""
    margins = " Any models of the single instruments, and their correlations, are refitted monthly."
    return f"{_REFITS[study.refit]}.{done}{margins * bool(study.portfolios)}"


def _seasonality(study: Study, model: str) -> str:
    if model not in study.models:
        return ""
    if study.spec(model).own_seasonality:
        return "The model estimates its own profile of the day."
    method = study.seasonality_of(model)
    if method == "none":
        return "None is removed."
    return f"The usual {'wait' if study.is_event else 'size of a return'} is estimated {_SEASONALITIES[method]}."
