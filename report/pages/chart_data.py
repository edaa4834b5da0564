"""The numbers that a page's script draws from, packed small enough to travel inside the page."""

import base64
import gzip
import json

import polars as pl

from ...warehouse.errors import TailhouseError
from ..outlooks import Outlook, headline
from .curves import diagnostic_curves
from .page_queries import PageQueries
from .scores import read_periods, scores
from .seasonality import seasonal_profiles
from .thinning import thinned_forecasts

MOST_BYTES = 4_500_000
"""Leaves room under 5 MB for a page's text, styles and script."""
DETAILS = (1, 1 / 2, 1 / 4, 1 / 8, 1 / 32, 1 / 128)
USUAL_DIGITS = 4
MORE_DIGITS = {"parameters": 6, "next": 12}
"""Persistence lives in its last digits, and a next forecast must round as it does at the head of the page."""

_SERIES = ("model", "level", "side")
_KEYS = {
    "outcomes": (),
    "bounds": _SERIES,
    "breaches": _SERIES,
    "leaderboard": ("period", "level", "side"),
    "tests": ("period", "level", "side"),
    "hit_rates": (*_SERIES, "dimension"),
    "next": _SERIES,
    "seen_profile": ("weekday",),
    "factors": ("method", "as_of", "weekday"),
    "autocorrelations": ("series", "model", "method"),
    "quantiles": ("model", "method"),
    "mean_excess": ("model", "side"),
    "parameters": ("model", "parameter"),
}
"""A table travels as one object for each value of its keys, with its other columns as lists."""
_MODELS = "SELECT DISTINCT model FROM fit_counts WHERE symbol = $symbol AND study = $study ORDER BY model"
_DESCRIBED = "SELECT max(last_session) FROM quantile_pairs WHERE symbol = $symbol AND study = $study"
_THRESHOLD = "SELECT max(threshold) FROM event_thresholds WHERE symbol = $symbol AND study = $study"


def chart_data(page: PageQueries, outlooks: list[Outlook]) -> str:
    """JSON, gzipped, in base64. Until it fits, charts get coarser, and then the oldest years lose their tables."""
    subject, models, periods = page.subject, page.read(_MODELS)["model"].to_list(), read_periods(page)
    levels = list(dict.fromkeys(outlook.level for outlook in outlooks)) or page.settings.levels
    first, described = next(iter(headline(outlooks)), None), page.read(_DESCRIBED).item()
    about = {
        "models": models,
        "levels": levels,
        "level": first.level if first else levels[-1],
        "shown": first.model if first else models[0],
        "recommended": first.model if first and first.recommendation else None,
        "spans": subject.periods,
        "zone": subject.symbol.zone,
        "is_event": subject.is_event,
        "is_book": subject.symbol.portfolio is not None,
        "has_clock": subject.has_clock,
        "interval": subject.interval,
        "overlaps": subject.overlaps,
        "described_until": described and str(described),
        "threshold": page.read(_THRESHOLD).item() if subject.is_event else None,
    }
    series = len(models) * len(levels) * (3 if subject.is_event else 2)
    profiles = seasonal_profiles(page)
    for detail in DETAILS:
        kept = periods[: max(1, int(len(periods) * min(1, 2 * detail)))]
        tables = thinned_forecasts(page, series, detail) | scores(page, kept) | diagnostic_curves(page, detail)
        packed = _pack(about | {"periods": kept, "periods_left_out": len(periods) - len(kept)}, tables | profiles)
        if len(packed) <= MOST_BYTES:
            return packed
    raise TailhouseError(f"The study {subject.study!r} has too many models and levels for one page. Split it in two.")


def _pack(about: dict[str, object], tables: dict[str, pl.DataFrame]) -> str:
    members = [f'"about":{json.dumps(about, default=str)}']
    for name, rows in tables.items():
        keys, digits = _KEYS[name], MORE_DIGITS.get(name, USUAL_DIGITS)
        rows = rows.with_columns(pl.col(pl.Float64).exclude("level", "minute").round_sig_figs(digits))
        nested = rows.group_by(keys, maintain_order=True).agg(pl.all()) if keys else rows.select(pl.all().implode())
        members.append(f'"{name}":{nested.write_json()}')
    text = "{" + ",".join(members) + "}"
    return base64.b64encode(gzip.compress(text.encode(), compresslevel=5, mtime=0)).decode()
