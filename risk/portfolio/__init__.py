"""The risk of a book of positions. This file only parses names, and so is cheap to import."""

from dataclasses import dataclass

from ..spec import VARIANCES, ModelError, ModelSpec, parse_model, split_seasonality

VERSION = 2
"""Of all of ``portfolio/``."""
CORRELATIONS = ("ccc", "dcc")
BOOK_MODELS = ["auto", "hs", "riskmetrics"]
"""A portfolio's study runs these unless it names others."""


@dataclass(frozen=True)
class BookModel:
    """``spec`` runs on the book's own history, or on each instrument under a ``correlation``."""

    spec: ModelSpec
    correlation: str | None = None
    catches_up: bool = False
    """Whether σ also follows the surprises of the book as a whole."""


def single_series_name(name: str) -> str:
    """The model of one series that a book's model is built on."""
    body, seasonality = split_seasonality(name)
    if body == "riskmetrics":
        # An EWMA of the covariance matrix gives the book the variance that an EWMA of its own squared returns does.
        return "zero-ewma-normal" + (f"@{seasonality}" if seasonality else "")
    return name[4:] if name[:3] in CORRELATIONS and name[3:4] == "-" else name


def book_model(name: str, spec: ModelSpec | None = None) -> BookModel:
    """``spec`` is that of ``single_series_name(name)``, where it is already known."""
    spec = spec or parse_model(single_series_name(name))
    if spec.is_event or "measures" in spec.reads:
        raise ModelError(f"Model {name!r} reads more than returns, which is all that a portfolio has. Try 'auto'.")
    if name[:4] not in ("ccc-", "dcc-"):
        return BookModel(spec, "dcc", catches_up=True) if spec.is_auto else BookModel(spec)
    if spec.source is not None or not (spec.is_auto or spec.variance in VARIANCES):
        raise ModelError(f"Model {name!r}: each instrument needs a volatility, as in '{name[:3]}-const-gjr-t-fhs'.")
    return BookModel(spec, name[:3])
