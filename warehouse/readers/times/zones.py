"""From wall-clock times to UTC, through the hours that daylight saving repeats or skips."""

import polars as pl

from ..load_options import SECOND_NS

_STEP_NS = 3600 * SECOND_NS


def to_utc(local: pl.Series, zone: str, ambiguous: str = "null") -> pl.Series:
    """Null in a skipped hour, and in a repeated one unless told ``earliest`` or ``latest``."""
    if zone == "UTC":
        return local
    first, last = local.min(), local.max()
    if isinstance(first, int) and isinstance(last, int) and (last - first) // _STEP_NS < len(local) // 20:
        # Dense rows seldom span a change of clocks, and then one offset serves them all.
        probes = pl.int_range(first, last + _STEP_NS, _STEP_NS, eager=True)
        offsets = probes - to_utc(probes, zone)
        if offsets.n_unique() == 1 and offsets[0] is not None:
            return local - offsets[0]
    times = local.cast(pl.Datetime("ns"))
    return times.dt.replace_time_zone(zone, ambiguous=pl.Series([ambiguous]), non_existent="null").cast(pl.Int64)


def to_local(utc: pl.Series, zone: str) -> pl.Series:
    return utc.cast(pl.Datetime("ns", "UTC")).dt.convert_time_zone(zone).dt.replace_time_zone(None).cast(pl.Int64)


def place(local: pl.Series, zone: str, *, bars: bool, newest_first: bool) -> tuple[pl.Series, int]:
    """UTC times, and the number of rows in a repeated hour whose order does not show which pass they belong to.

    The second pass starts where the clock steps back or, for bars, where a stamp comes again.
    """
    utc = to_utc(local, zone)
    if not utc.has_nulls():
        return utc, 0
    at = utc.is_null().arg_true()
    at = at.reverse() if newest_first else at
    doubtful = local.gather(at)
    rows = pl.DataFrame({when: to_utc(doubtful, zone, when) for when in ("earliest", "latest")}).with_columns(
        local=doubtful
    )
    night = pl.col("local") // (86_400 * SECOND_NS)
    stepped_back = (pl.col("local").diff() < (0 if bars else -60 * SECOND_NS)).fill_null(False).cum_max().over(night)
    again = ~pl.col("local").is_first_distinct() if bars else pl.lit(False)
    rows = rows.with_columns(second=stepped_back | again)
    unsure = rows.filter(pl.col("earliest").is_not_null() & ~pl.col("second").any().over(night))
    placed = rows.select(pl.when("second").then("latest").otherwise("earliest")).to_series()
    return utc.scatter(at, placed), len(unsure)
