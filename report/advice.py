"""Which model to trust at one level and side, and why, in plain words."""

from dataclasses import dataclass
from typing import Literal

from .formats import counted

PASSES, TOO_FEW = "passes", "too few observations"
_MEANINGS = {
    "too many breaches": "its VaR is too low",
    "too few breaches": "its VaR is too high",
    "breaches cluster": "its breaches come in bursts",
    "ES too small": "its ES is too low",
    "no usable ES": "it does not always give an ES",
}


@dataclass(frozen=True)
class Standing:
    """A model's row of the leaderboard over the whole sample, with two signs of recent trouble."""

    model: str
    rank: int
    n: int
    hits: int
    verdict: str
    in_confidence_set: bool | None = None
    latest_year: str | None = None
    latest_verdict: str | None = None
    shortfall_alarm: bool | None = None


@dataclass(frozen=True)
class Advice:
    state: Literal["trusted", "failing", "untested"]
    model: str | None
    """Whose forecast to show. It is a recommendation only if the state is ``trusted``."""
    reason: str
    cautions: tuple[str, ...] = ()


def advise(standings: list[Standing], level: float, *, overlaps: bool = False) -> Advice:
    """The passing model with the lowest loss. Failing that, the lowest loss among the untested, then among all."""
    if not standings:
        return Advice("untested", None, "No backtests yet.")
    best = min(standings, key=lambda s: (s.verdict != PASSES, s.verdict != TOO_FEW, s.rank, s.model))
    record = f"{counted(best.hits, 'breach', 'breaches')} in {best.n:,}, against {_expected(best.n * level)} expected"
    record += ", in forecasts that overlap" * overlaps
    if best.verdict == PASSES:
        return Advice("trusted", best.model, f"{_why_chosen(best, standings)}: {record}.", _cautions(best))
    if best.verdict == TOO_FEW:
        needed = "5 expected" + " once the overlap is allowed for" * overlaps
        return Advice("untested", best.model, f"Too few forecasts to test: {record}. A verdict needs {needed}.")
    faults = _listed([_MEANINGS.get(fault, fault) for fault in best.verdict.split("; ")])
    place = "There is only this one, and" if len(standings) == 1 else "This one ranks first, but"
    return Advice("failing", best.model, f"{place} {faults}. {record}.")


def _why_chosen(best: Standing, standings: list[Standing]) -> str:
    passing = sum(standing.verdict == PASSES for standing in standings)
    if len(standings) == 1:
        return "The only model, and it passes"
    if passing == 1:
        return f"The only one of {len(standings)} models to pass"
    return f"Ranks highest of the {passing} models that pass"


def _cautions(best: Standing) -> tuple[str, ...]:
    found = []
    if best.latest_verdict not in (None, PASSES, TOO_FEW):
        found.append(f"Tested on {best.latest_year} only, it fails: {best.latest_verdict}.")
    if best.shortfall_alarm:
        found.append("The running e-backtest has rejected its ES.")
    if best.in_confidence_set is False:
        found.append("A model that fails the backtests scores clearly better.")
    return tuple(found)


def _expected(hits: float) -> str:
    return f"{hits:,.0f}" if hits >= 20 else f"{hits:.1f}" if hits >= 1 else f"{hits:.2g}"


def _listed(items: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))
