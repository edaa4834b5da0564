"""Checks of the files: their rejected rows, their disagreements, and ticks that two of them may both hold."""

from collections.abc import Iterator
from datetime import timedelta

import polars as pl

from ..loading.draft import Draft
from ..market.actions import Actions, ReadBars
from ..market.sessions import NOT_POSITIVE
from ..readers.rows.convert import NO_PRICE, NOT_DATA
from ..readers.rows.symbol_rows import DUPLICATE
from ..readers.times.time_units import DAY_NS
from ..settings.document import Instrument
from ..settings.study import DAY
from ..wording import counted
from .findings import Finding, day_of, local_time, moment

_PROBLEMS = {
    "high below low": ("high_below_low", "warning"),
    NOT_POSITIVE: ("non_positive_prices", "warning"),
    DUPLICATE: ("duplicate_times", "warning"),
    NO_PRICE: ("missing_prices", "info"),
    NOT_DATA: ("not_data", "info"),
}
_SPAN = (pl.col("ts").min().alias("first"), pl.col("ts").max().alias("last"), pl.len())


def check_files(draft: Draft) -> Iterator[Finding]:
    held = {table for table, _ in draft.pieces}
    if "rejected_rows" in held:
        yield from _rejections(draft)
    if "data_changes" in held:
        yield from _disagreements(draft)


def _rejections(draft: Draft) -> Iterator[Finding]:
    rejected = draft.scan("rejected_rows").group_by("source", "reason").agg(*_SPAN, pl.col("row_text").first())
    for source, reason, first, last, n, text in rejected.collect().rows():
        problem, severity = _PROBLEMS.get(reason, ("unreadable_rows", "warning"))
        detail = f"{source}: {counted(n, 'row')} left out ({reason}), such as {text[:100]!r}. See rejected_rows."
        if reason == NOT_POSITIVE and first:
            days = " to ".join(dict.fromkeys(f"{end - timedelta(seconds=1):%F}" for end in (first, last)))
            detail += (
                f" A log return cannot hold such a close, so {'that bar' if n == 1 else 'those bars'} ({days}) will "
                "be missing from returns and backtests. If the price was real, VaR and ES understate the risk."
            )
        yield Finding(problem, severity, first, last, n, detail, source)


def check_opens(draft: Draft, read_bars: ReadBars) -> Iterator[Finding]:
    if draft.bar_seconds() == DAY and not draft.lost:
        bars = read_bars("raw_bars", ("ts", "open"))
        if 0 < bars["open"].null_count() < len(bars):
            first, last, n = bars.filter(pl.col("open").is_null()).select(_SPAN).row(0)
            detail = f"There is no open in {counted(n, 'bar')}, so an overnight study cannot score the night before."
            yield Finding("missing_opens", "info", first, last, n, detail)


def check_seams(actions: Actions) -> Iterator[Finding]:
    if actions.unchained:
        (first, _), (last, source) = actions.unchained[0], actions.unchained[-1]
        n = len(actions.unchained)
        others = f" The same holds for {counted(n - 1, 'earlier file')}." * (n > 1)
        detail = (
            f"{source} does not overlap the file before it, so their adjusted prices cannot be put on one basis. The "
            f"return of {last} is taken from the closes, and a dividend may show in it as a false loss.{others} Load a "
            "file that spans the join, or the whole history again."
        )
        span = (moment(((day - day_of(0)).days + 1) * DAY_NS) for day in (first, last))
        yield Finding("unchained_files", "warning", next(span), next(span), n, detail, source)


def _disagreements(draft: Draft) -> Iterator[Finding]:
    changes = draft.scan("data_changes").group_by("source", "replaced_source", "kind").agg(*_SPAN)
    for source, replaced, kind, first, last, n in changes.collect().rows():
        detail = (
            f"{source} disagrees with the {kind} of {replaced} at {counted(n, 'time')}, and wins as the later file. "
            "See data_changes; `tailhouse unload` takes a file back out."
        )
        yield Finding("changed_rows", "warning", first, last, n, detail, source)


def check_ticks(draft: Draft, kind: str, summary: pl.DataFrame, instrument: Instrument) -> Iterator[Finding]:
    span = moment(summary["first_ns"][0]), moment(summary["last_ns"].max())  # type: ignore[arg-type]
    quoting, venues = (sorted(summary[name].explode().drop_nulls().unique()) for name in ("quoting_venues", "venues"))
    if len(quoting) > 1 and not instrument.exchange:
        detail = (
            f"The quotes come from {len(quoting)} venues ({', '.join(quoting[:20])}), each with its own bid and ask, "
            'so the mid jumps between them. Choose one: add exchange = "CODE" to the instrument in tailhouse.toml.'
        )
        yield Finding("several_venues", "warning", *span, len(quoting), detail)
    if instrument.exchange and venues and instrument.exchange not in venues:
        detail = (
            f"No {kind} are from the exchange {instrument.exchange}. Set exchange to one of: {', '.join(venues[:20])}."
        )
        yield Finding("unknown_venue", "error", *span, int(summary["n"].sum()), detail)
    yield from _negative_ticks(draft, kind, summary, instrument)
    yield from _interleaved(draft, kind, summary)


def _negative_ticks(draft: Draft, kind: str, summary: pl.DataFrame, instrument: Instrument) -> Iterator[Finding]:
    """A stray one is a bad print, so they are looked for only around a quarter-hour with no positive price."""
    if (bare := summary.filter(pl.col("last").is_null())).is_empty():
        return
    near = pl.col("ts").is_between(moment(bare["first_ns"][0] - DAY_NS), moment(bare["last_ns"][-1] + DAY_NS))
    negative = pl.col("price" if kind == "trades" else "bid") < 0
    first, last, n = draft.scan(f"raw_{kind}").filter(near, negative).select(_SPAN).collect().row(0)
    if n:
        detail = (
            f"{n:,} {kind} from {local_time(first, instrument)} to {local_time(last, instrument)} have a negative "
            "price. A log return cannot hold one, so they are missing from returns and backtests. If they were real, "
            "VaR and ES understate the risk."
        )
        yield Finding("non_positive_prices", "warning", first, last, n, detail)


def _interleaved(draft: Draft, kind: str, summary: pl.DataFrame) -> Iterator[Finding]:
    """Two exports of the same ticks whose stamps differ, as by rounding, cannot be matched, and so both are kept."""
    busy = summary.filter(pl.col("n") >= 5).select("bucket", "source", "first_ns", "last_ns", "n", "venues")
    shared = pl.col("venues").list.set_intersection("venues_right").list.len() > 0
    unnamed = (pl.col("venues").list.len() == 0) | (pl.col("venues_right").list.len() == 0)
    corrections = draft.scan("data_changes").group_by("source").len().collect()
    pairs = busy.join(busy, on="bucket").filter(
        pl.col("source") < pl.col("source_right"),
        pl.col("first_ns") < pl.col("last_ns_right"),
        pl.col("first_ns_right") < pl.col("last_ns"),
        shared | unnamed,
    )
    fewer = pl.min_horizontal("n", "n_right").sum().alias("n")
    found = pairs.group_by("source", "source_right").agg(pl.col("first_ns").min(), pl.col("last_ns").max(), fewer)
    for one, other, first_ns, last_ns, n in found.rows():
        if n > 10 * corrections.filter(pl.col("source").is_in([one, other]))["len"].sum():
            detail = (
                f"{one} and {other} cover the same hours, but about {n:,} of their {kind} have different times, so "
                "both were kept. If they are the same ticks, unload one of the files."
            )
            yield Finding("interleaved_files", "warning", moment(first_ns), moment(last_ns), n, detail, other)
