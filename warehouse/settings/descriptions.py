"""A symbol's studies in words: for the terminal after a load, and as a comment in a new settings file."""

import json
from collections.abc import Iterable

from ..errors import TailhouseError
from ..home import Home
from ..storage.store import Store
from .coverage import Feed, default_studies, studies_for
from .document import Settings
from .study import EVENT, Study

_SHOWN = {
    "frequency": "The length of one interval.",
    "horizon": 'How many intervals ahead; or "close", or "overnight".',
    "window": "How many past sessions a model is fitted on.",
    "min_window": "Forecasts begin after this many.",
    "refit": "step, day, month or never.",
    "models": "The first is used unless another is clearly better.",
    "levels": "0.01 is a 99% VaR.",
}


def describe_studies(home: Home, symbol: str, settings: Settings) -> str:
    """What ``run`` will do with the symbol."""
    try:
        store = Store(home)
        studies = studies_for(settings, symbol, Feed.of(store, store.files(symbol=symbol, outline=True)))
    except TailhouseError as error:
        return str(error)
    if not studies and settings.studied_portfolios:
        return f"{symbol} has no study of its own in {home.settings_file.name}. A portfolio can hold it all the same."
    if not studies:
        return f"No study in {home.settings_file.name} covers {symbol}. Add it to a study's symbols to get forecasts."
    kind = "study" if settings.studies else "default study"
    return "\n".join(f"`tailhouse run` will run the {kind} {name!r}: {_design(s)}." for name, s in studies.items())


def _design(study: Study) -> str:
    interval = {EVENT: "price move", "1d": "day", "1w": "week", "1mo": "month"}.get(study.frequency)
    ahead = f"the next {interval or study.frequency.replace('m', ' minutes')}"
    if study.horizon != 1:
        named = {"close": "the rest of the session", "overnight": "the night"}
        unit = interval or f"{study.frequency} interval"
        ahead = named.get(str(study.horizon)) or f"the next {study.horizon} {unit}s"
    history = "all earlier sessions" if study.expanding else f"the last {study.window:,} sessions"
    if study.expanding or study.first_window < study.window:
        history += f" ({study.first_window:,} at least)"
    return f"the risk of {ahead}, from {history}, by {', '.join(study.models)}"


def commented_studies(feeds: Iterable[Feed]) -> str:
    """The default studies of these feeds, as a comment for a new settings file."""
    studies = {name: study for feed in feeds for name, study in default_studies(feed).items()}
    lines = [
        "## With no study in this file, `tailhouse run` runs the default below. To change it, take the `# ` off its",
        "## lines and edit them. Studies written here replace all the default ones.",
    ]
    for name, study in studies.items():
        lines += ["", f"# [studies.{name}]"]
        lines += [f"# {f'{key} = {json.dumps(getattr(study, key))}':<40}  # {why}" for key, why in _SHOWN.items()]
        lines += [f"# {'position = 1_000_000':<40}  # Not in the default: adds VaR and ES in money."]
    return "\n".join([*lines, "", ""]) if studies else ""
