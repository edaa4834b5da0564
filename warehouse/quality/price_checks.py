"""Checks of the prices: splits, jumps, spikes, prices that stand still, and adjusted closes in only some rows."""

from collections.abc import Iterator
from math import expm1, log, log1p, prod

import numpy as np
import polars as pl

from ..market.actions import Actions
from ..market.spikes import reverses
from ..readers.times.time_units import DAY_NS
from ..settings.study import DAY
from .findings import Evidence, Finding, day_of, local_time, moment

_SPLITS = [(3, 2), (5, 2), *((shares, 1) for shares in (*range(2, 11), 12, 15, 20, 25, 30, 40, 50))]
_SMALL_SPLITS = [(4, 3), (5, 4), (6, 5)]
_JUMP = log(1.4)
"""A move between days that is always reported. A smaller one is if it is unusual enough for its series."""
_LEAST_SPLIT, _LEAST_SPIKE = 0.15, 0.05
_UNUSUAL_SPLIT, _UNUSUAL_SPIKE = 8, 15
"""In standard deviations of the moves around."""
_TOLERANCE = 0.08
"""How far the day's own move can take a jump from the split's ratio, in logarithms."""
_STALE_BARS = 5
_STALE_NS = DAY_NS // 12


def check_prices(evidence: Evidence, actions: Actions) -> Iterator[Finding]:
    priced = evidence.in_session().drop_nulls("last")
    spikes = list(_spikes(evidence, priced)) if evidence.bar_seconds else []
    yield from (finding for _, finding in spikes)
    sound = priced.filter(~pl.int_range(pl.len()).is_in([at for at, _ in spikes])) if spikes else priced
    yield from _jumps(evidence, sound, actions)
    yield from _stale(evidence, priced)
    if not evidence.intraday and 0 < priced["adjusted"].null_count() < len(priced):
        bare = priced.filter(pl.col("adjusted").is_null())
        detail = (
            f"{len(bare):,} bars have no adjusted close and the others have one, so only some returns allow for "
            "dividends and splits. Load the whole history from one source."
        )
        yield evidence.finding("partly_adjusted", "warning", bare, len(bare), detail)


def _usual_move(moves: np.ndarray, at: int, skip: int = 1) -> float:
    """A standard deviation of the moves before this one, or of those on both sides if they are larger."""
    before, after = np.abs(moves[max(at - 60, 0) : at]), np.abs(moves[at + skip : at + skip + 5])
    if len(before) < 10:
        return np.inf
    return max(1.48 * np.median(before), 1.25 * before[-5:].mean(), 1.25 * after.mean() if len(after) else 0)


def _spikes(evidence: Evidence, buckets: pl.DataFrame) -> Iterator[tuple[int, Finding]]:
    """Each with its row. A bucket's closes are set against the last one before it and the first one after."""
    if evidence.intraday:
        before, after = pl.col("last").shift(), pl.col("first").shift(-1)
        price = pl.when(pl.col("high") / before > before / pl.col("low")).then("high").otherwise("low")
    else:
        price = pl.col("last" if buckets["adjusted"].has_nulls() else "adjusted")
        before, after = price.shift(), price.shift(-1)
    moves = buckets.select(out=(price / before).log().fill_null(0), back=(after / price).log())
    found, last = moves.select(reverses(pl.col("back"), pl.col("out"), _LEAST_SPIKE)).to_series().arg_true(), -2
    for at in found:
        move, setting = moves["out"][at], evidence.instrument.spike
        if at == last + 1 or abs(move) < min(_JUMP, _UNUSUAL_SPIKE * _usual_move(moves["out"].to_numpy(), at, 2)):
            continue
        last, is_set = at, setting is not None and abs(move) >= log1p(setting)
        ts = moment(buckets["last_ns"][at])
        when = f"by {local_time(ts, evidence.instrument)}" if evidence.intraday else f"on {day_of(buckets['day'][at])}"
        detail = f"The price moves by {expm1(move):+.0%} {when} and straight back, like a bar in another unit. " + (
            "The instrument's spike setting leaves it out of windows from the reversal on."
            if is_set
            else f"If it is false, correct it, or add spike = {min(0.5, 0.8 * expm1(abs(move))):.2g} to the "
            "instrument in tailhouse.toml to leave it out of windows from the reversal on."
        )
        yield at, Finding("price_spike", "info" if is_set else "warning", ts, ts, 1, detail)


def _jumps(evidence: Evidence, buckets: pl.DataFrame, actions: Actions) -> Iterator[Finding]:
    """From one day's end to the next day's start. Medians keep one bad tick from looking like a split."""
    if evidence.intraday:
        days = buckets.group_by("day", maintain_order=True).agg(
            pl.col("first_ns").first(),
            pl.col("volume").sum(),
            moves=(pl.col("high").max() / pl.col("low").min()).log(),
            adjusted=pl.lit(None, pl.Float64),
            start=pl.col("last").head(3).median(),
            end=pl.col("last").tail(3).median(),
        )
    else:
        days = buckets.with_columns(start="last", end="last")
    dates, start, end, adjusted = (days[name].to_numpy() for name in ("day", "start", "end", "adjusted"))
    is_adjusted = ~np.isnan(adjusted[:-1] / adjusted[1:])
    ratios = np.where(is_adjusted, adjusted[:-1] / adjusted[1:], end[:-1] / start[1:])
    listed: dict[int, list[float]] = {}
    for when, action in actions.by_date.items():
        if not 0 <= (at := int(np.searchsorted(dates, (when - day_of(0)).days)) - 1) < len(ratios):
            continue
        if is_adjusted[at]:
            ratios[at] *= action.rebase
        elif when in evidence.instrument.splits:
            listed.setdefault(at, []).append(evidence.instrument.splits[when])
        else:
            fits = abs(log(ratios[at] / action.reported)) < abs(log(ratios[at]))
            ratios[at] /= action.ratio * (action.reported if fits else 1)
    moves = np.log(ratios)
    for at in sorted({*listed, *np.flatnonzero(np.abs(moves) > _LEAST_SPLIT).tolist()}):
        day, ratio, shares = int(dates[at + 1]), float(ratios[at]), prod(listed.get(at, []))
        left, first_ns = abs(log(ratio / shares)), days["first_ns"][at + 1]
        move = f"The price in the {evidence.kind} moves by {1 / ratio - 1:+.0%} on {day_of(day)}"
        if shares != 1 and left > max(abs(log(shares)) / 2, _TOLERANCE):
            detail = (
                f"{move}, which does not fit the split of {shares:g} in the settings. If these prices are already "
                "adjusted, remove that split; otherwise correct its date or ratio."
            )
            yield Finding("split_mismatch", "error", moment(first_ns), moment(first_ns), 1, detail)
        elif shares != 1 or (day - dates[at] >= 10 and left <= log(5)):
            continue
        elif left > _JUMP:
            yield _unexplained(evidence, move, ratio, day, first_ns, bool(is_adjusted[at]))
        elif not is_adjusted[at] and (evidence.bar_seconds or 0) <= DAY and (split := _small_split(days, moves, at)):
            yield _possible_split(move, split, day, first_ns)


def _small_split(days: pl.DataFrame, moves: np.ndarray, at: int) -> tuple[int, int] | None:
    """A crash can be as large, but it comes with a wide range, heavy trading and wild days after. A split has none."""
    new, old = min(_SMALL_SPLITS, key=lambda split: abs(moves[at] - log(split[0] / split[1])))
    usual, day = _usual_move(moves, at), days.row(at + 1, named=True)
    volume = np.median(days["volume"].fill_null(0).to_numpy()[max(at - 20, 0) : at + 1])
    is_calm = (day["moves"] or 0) < moves[at] / 2 and (day["volume"] or 0) <= 3 * volume
    fits = moves[at] > _UNUSUAL_SPLIT * usual and abs(moves[at] - log(new / old)) < max(4 * usual, 0.005)
    return (new, old) if is_calm and fits else None


def _unexplained(evidence: Evidence, move: str, ratio: float, day: int, at: int, is_adjusted: bool) -> Finding:
    both_ways = [*_SPLITS, *(split[::-1] for split in _SPLITS)]
    new, old = min(both_ways, key=lambda split: abs(log(ratio * split[1] / split[0])))
    if is_adjusted or abs(log(ratio * old / new)) > _TOLERANCE or (evidence.bar_seconds or 0) > DAY:
        detail = f"{move}. Check that it is real, and that the files share one unit and one adjustment."
        return Finding("price_jump", "warning", moment(at), moment(at), 1, detail)
    return _possible_split(move, (new, old), day, at)


def _possible_split(move: str, split: tuple[int, int], day: int, at: int) -> Finding:
    new, old = split
    detail = (
        f"{move}, like an unadjusted {new}:{old} split. If it was one, add splits = {{ {day_of(day)} = "
        f"{new / old:.6g} }} to the instrument in tailhouse.toml, and daily returns and gaps will allow for it."
    )
    return Finding("possible_split", "warning", moment(at), moment(at), 1, detail)


def _stale(evidence: Evidence, buckets: pl.DataFrame) -> Iterator[Finding]:
    changes = np.flatnonzero(np.diff(buckets["last"].to_numpy(), prepend=np.nan, append=np.nan))
    if not evidence.intraday and not (np.diff(changes) >= _STALE_BARS).any():
        return
    flat = pl.when(pl.col("low") == pl.col("high")).then("last")
    run = pl.struct(flat, pl.col("day") if evidence.intraday else pl.lit(0)).rle_id()
    runs = (
        buckets.with_columns(run=run)
        .filter(flat.is_not_null())
        .group_by("run", maintain_order=True)
        .agg(
            pl.col("day", "first_ns", "last").first(),
            pl.col("last_ns").last(),
            pl.col("n").sum(),
            untraded=pl.col("volume").slice(1).sum() == 0,
        )
        .filter(pl.col("n") >= _STALE_BARS, pl.col("last_ns") - pl.col("first_ns") >= _STALE_NS)
    )
    traded_since = buckets["day"].filter(buckets["volume"] > 0).first()
    for _, day, first_ns, price, last_ns, n, untraded in runs.rows():
        detail = f"The price stays at {price:.10g} for {n:,} {evidence.kind} in a row from {day_of(day)}. " + (
            "They have no volume, so they count as a halt: the next price makes one return that spans them."
            if untraded and traded_since is not None and traded_since < day
            else "If the feed had stopped, remove them from the file, so that the next price makes one return that "
            "spans them. If the price is pegged or locked, they are right as they are."
        )
        yield Finding("stale_prices", "warning", moment(first_ns), moment(last_ns), n, detail)
