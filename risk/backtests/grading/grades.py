"""A model's grade at one level and side, with the reason in words."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...arrays import Integers
from ..es_tests.betting import E_THRESHOLD, log_wealth
from ..overlapping import FEWEST_EXPECTED, Overlap, hit_inflation, hit_rate_tests
from ..sample import Sample
from ..var_tests.hit_counts import traffic_light
from .ratios import Ratio, bunching, hit_ratio, shortfall_ratio

SOUND, USABLE, UNSAFE, UNTESTED = "sound", "usable", "unsafe", "untested"

HIT_TOLERANCE, SHORTFALL_TOLERANCE, BUNCHING_TOLERANCE = 1.2, 1.1, 1.4
OVERSTATED = 0.5
"""Erring on the safe side is tolerated until its ratio is certainly below this, when its number says little."""
MISSING_SHORTFALL = 0.01
"""The share of the forecasts that may lack an ES."""
_TIE = 1e-5
BASEL_SESSIONS = 250
LATELY = (20, 60, 250, 1000, 4000, 16000)
LATELY_DOUBT = 0.002
"""Stricter than for the whole sample, since several spans are tried."""


class Grade(NamedTuple):
    grade: str
    reason: str
    n: int = 0
    hits: int = 0
    hit_ratio: Ratio | None = None
    shortfall_ratio: Ratio | None = None
    bunching: Ratio | None = None
    recent_sessions: int = 0
    recent_n: int = 0
    recent_hits: int = 0
    zone: str | None = None
    alarm: bool = False
    """Whether the e-backtest now rejects its ES, for a fault that is not within the tolerances."""


NO_OUTCOMES = Grade(UNTESTED, "No forecast has an outcome yet.")


class _Fault(NamedTuple):
    words: str
    is_grave: bool = False


def grade_forecasts(sample: Sample, sessions: Integers, overlap: Overlap | None = None) -> Grade:
    """``sessions`` labels each forecast's session, in order."""
    known = sample.complete
    sample, sessions, overlap = sample.where(known), sessions[known], overlap and overlap.rows(known)
    if not sample.n:
        return NO_OUTCOMES
    opens = np.flatnonzero(np.diff(sessions, prepend=sessions[0] - 1))
    least, inflation = hit_inflation(sample, overlap) if overlap else (1.0, 1.0)
    rate, size = hit_ratio(sample.n, sample.hits, sample.level, inflation), shortfall_ratio(sample, inflation)
    bursts = bunching(sample.hit[overlap.apart()] if overlap else sample.hit)
    faults = [*_rate_faults(sample, rate), *_shortfall_faults(sample, size), *_bunching_faults(bursts)]
    if not any(fault.is_grave for fault in faults):
        faults += _late_faults(sample, opens, inflation)
    is_grave = any(fault.is_grave for fault in faults)

    recent = slice(int(opens[-BASEL_SESSIONS:][0]), sample.n)
    last, days = sample.between(recent.start, recent.stop), min(opens.size, BASEL_SESSIONS)
    zone = _zone(last, overlap and overlap.rows(recent))
    if zone in ("yellow", "red"):
        faults.append(_Fault(f"the last {days:,} sessions are in Basel's {zone} zone"))
    is_off = is_grave or rate.value > HIT_TOLERANCE or bool(size and size.value > SHORTFALL_TOLERANCE)
    if alarm := is_off and bool(log_wealth(sample, overlap)[-1] >= math.log(E_THRESHOLD)):
        faults.append(_Fault("the e-backtest rejects its ES"))

    if not is_grave and sample.n * sample.level / least < FEWEST_EXPECTED:
        count = f"they overlap, and count as {sample.n / least:,.0f}" if overlap else f"there are {sample.n:,}"
        needed = math.ceil(FEWEST_EXPECTED / sample.level)
        grade, reason = UNTESTED, f"Too few forecasts to tell: {count}, and a grade needs {needed:,}."
    elif faults:
        words = "; ".join(fault.words for fault in sorted(faults, key=lambda fault: not fault.is_grave))
        grade, reason = UNSAFE if is_grave else USABLE, f"{words[0].upper()}{words[1:]}."
    else:
        grade, reason = SOUND, f"No fault was found: {_record(sample)}."
    return Grade(grade, reason, sample.n, sample.hits, rate, size, bursts, days, last.n, last.hits, zone, alarm)


def _rate_faults(sample: Sample, rate: Ratio) -> Iterator[_Fault]:
    reached = np.count_nonzero(sample.loss >= sample.value_at_risk * (1 - _TIE))
    if rate.value < 1 and reached >= sample.n * sample.level:
        return  # Where prices move by whole ticks many losses equal the VaR, and no smaller one would hold.
    if rate.is_certain or _is_beyond(rate, HIT_TOLERANCE):
        words = f"VaR {_is(rate)} too {'low' if rate.value > 1 else 'high'}, with {_record(sample)}"
        yield _Fault(words, _is_grave(rate, HIT_TOLERANCE))


def _shortfall_faults(sample: Sample, size: Ratio | None) -> Iterator[_Fault]:
    if size and (size.is_certain or _is_beyond(size, SHORTFALL_TOLERANCE)):
        yield _Fault(f"ES {_is(size)} {_by_how_much(size)}", _is_grave(size, SHORTFALL_TOLERANCE))
    if missing := sample.n - np.count_nonzero(sample.expected_shortfall > 0):
        words = f"{missing:,} of its {sample.n:,} forecasts gave no positive ES"
        yield _Fault(words, missing > MISSING_SHORTFALL * sample.n)


def _bunching_faults(bursts: Ratio | None) -> Iterator[_Fault]:
    if bursts and (bursts.low > 1 or bursts.value > BUNCHING_TOLERANCE):
        is_large, shorter = bursts.value > BUNCHING_TOLERANCE, 1 - 1 / bursts.value
        how = "may bunch" if bursts.low <= 1 else "come in bursts" if is_large else "bunch a little"
        yield _Fault(f"breaches {how}, with waits {shorter:.0%} shorter than chance gives", is_large and bursts.low > 1)


def _late_faults(sample: Sample, opens: Integers, inflation: float) -> list[_Fault]:
    """The shortest span up to now over which the risk was understated, by much and for certain."""
    for days in (days for days in LATELY if 2 * days <= opens.size):
        last = sample.between(int(opens[-days]), sample.n)
        rate = hit_ratio(last.n, last.hits, last.level, inflation, LATELY_DOUBT)
        if rate.low > 1 and rate.value > HIT_TOLERANCE:
            return [_Fault(f"VaR has been too low in the last {days:,} sessions, with {_record(last)}", True)]
        size = shortfall_ratio(last, inflation, LATELY_DOUBT)
        if size and size.low > 1 and size.value > SHORTFALL_TOLERANCE:
            return [_Fault(f"ES has been {_by_how_much(size)} in the last {days:,} sessions", True)]
    return []


def _zone(sample: Sample, overlap: Overlap | None) -> str | None:
    if overlap:
        return hit_rate_tests(sample, overlap)["traffic_light"].result
    return traffic_light(sample.n, sample.hits, sample.level).result


def _is_beyond(ratio: Ratio, tolerance: float) -> bool:
    return round(1 + abs(ratio.value - 1), 12) > tolerance


def _is_grave(ratio: Ratio, tolerance: float) -> bool:
    return (ratio.low > 1 and _is_beyond(ratio, tolerance)) or ratio.high < OVERSTATED


def _is(ratio: Ratio) -> str:
    return "is" if ratio.is_certain else "may be"


def _by_how_much(size: Ratio) -> str:
    """As a share of the ES that was given, like the tolerance."""
    return f"about {max(abs(size.value - 1), 0.01):.0%} too {'small' if size.value > 1 else 'large'}"


def _record(sample: Sample) -> str:
    expected = sample.n * sample.level
    digits = f"{expected:,.0f}" if expected >= 20 else f"{expected:.1f}" if expected >= 1 else f"{expected:.2g}"
    return f"{sample.hits:,} breach{'es' * (sample.hits != 1)} where {digits} were expected"
