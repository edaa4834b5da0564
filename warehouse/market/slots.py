"""A session's stretches of trading, which lie between its breaks, and the slots of each."""

import numpy as np
import polars as pl

from .hours import UTC_TIME


def stretches(sessions: pl.DataFrame, seconds: int | None = None) -> pl.DataFrame:
    """Each session once for each ``stretch``, whose own are ``open_ts``, ``close_ts``, ``from_ts`` and ``until_ts``.

    With ``seconds``, slot k ends k + 1 lengths after ``grid_ts`` or at the stretch's close, and the stretch has those
    from ``first_slot`` to ``last_slot``. Slots are numbered from the open, through the breaks.
    """
    rows = _split(sessions)
    if seconds is None:
        return rows
    if seconds >= 86400:
        nothing = pl.lit(None, pl.Int32)
        return rows.with_columns(grid_ts=pl.lit(None, UTC_TIME), first_slot=nothing, last_slot=nothing)
    opens, closes, session_open = (rows[c].to_physical().to_numpy() for c in ("open_ts", "close_ts", "session_open"))
    length, grid = seconds * 10**6, session_open
    if "bar_lags" in rows.columns:
        opens = opens + rows["bar_lags"].to_numpy()
        grid = session_open + (opens - session_open) % rows["bar_us"].to_numpy()
    first = np.minimum(opens, closes - 1) - grid
    first, last = (np.maximum(offset, 0) // length for offset in (first, closes - 1 - grid))
    # A break within one slot cuts it in two, and the later slots' numbers move up.
    stretch = rows["stretch"].to_numpy()
    moved = np.cumsum(np.where(stretch > 0, np.maximum(np.roll(last, 1) + 1 - first, 0), 0))
    moved -= moved[np.arange(len(rows)) - stretch]
    return rows.drop("bar_lags", "bar_us", strict=False).with_columns(
        grid_ts=pl.Series(grid - moved * length).cast(UTC_TIME),
        first_slot=(first + moved).astype(np.int32),
        last_slot=(last + moved).astype(np.int32),
    )


def _split(sessions: pl.DataFrame) -> pl.DataFrame:
    rows = sessions.with_columns(session_open="open_ts", session_close="close_ts", stretch=pl.lit(0, pl.Int32))
    lags = ["bar_lags"] * ("bar_lags" in rows.columns)
    # A daily bar, of which alone it is said whether it is carried, is the whole of its session.
    if not rows["break_start"].count() or ("carried" in rows.columns and rows["carried"].count()):
        return rows.drop("later_breaks", strict=False).with_columns(pl.col(name).list.first() for name in lags)
    later = [pl.col("later_breaks").fill_null([])] if "later_breaks" in rows.columns else []
    edges = pl.concat_list("open_ts", "break_start", "break_end", *later, "close_ts").list.drop_nulls()
    rows = rows.with_columns(
        open_ts=edges.list.gather_every(2),
        close_ts=edges.list.gather_every(2, 1),
        stretch=pl.int_ranges(edges.list.len() // 2, dtype=pl.Int32),
    )
    rows = rows.drop("later_breaks", strict=False).explode("open_ts", "close_ts", "stretch", *lags)
    if "from_ts" not in rows.columns:
        return rows
    return rows.with_columns(
        from_ts=pl.when(pl.col("stretch") > 0).then("open_ts").otherwise("from_ts"),
        until_ts=pl.when(pl.col("stretch").shift(-1) > 0).then(pl.col("open_ts").shift(-1)).otherwise("until_ts"),
    )


def slots(sessions: pl.DataFrame, seconds: int) -> pl.DataFrame:
    """``session, stretch, slot, ts`` for every slot of these sessions, and whether it is ``whole`` or cut short."""
    length = pl.duration(seconds=seconds)
    end = pl.col("grid_ts") + length * (pl.col("slot") + 1)
    return (
        stretches(sessions, seconds)
        .select("session", "stretch", "open_ts", "close_ts", "grid_ts", "first_slot", "last_slot")
        .with_columns(slot=pl.int_ranges("first_slot", pl.col("last_slot") + 1, dtype=pl.Int32))
        .explode("slot")
        .select(
            "session",
            "stretch",
            "slot",
            ts=pl.min_horizontal(end, "close_ts"),
            whole=(end <= pl.col("close_ts")) & (end - length >= pl.col("open_ts")),
        )
    )


def follow_bars(sessions: pl.DataFrame, bar_ends: pl.Series, bar_seconds: int) -> pl.DataFrame:
    """Add ``bar_lags``: for each stretch, the microseconds from its open to where the bars' own grid starts.

    That grid is the commonest one in the last session that had bars in the stretch, so it is known before the open.
    The first such session goes by its first bar.
    """
    rows, length = _split(sessions), bar_seconds * 10**6
    opens, closes = (rows[name].to_physical().to_numpy() for name in ("open_ts", "close_ts"))
    starts = np.sort(bar_ends.to_physical().to_numpy()) - length
    at = (np.searchsorted(opens, starts, "right") - 1).clip(0)
    inside = (starts >= opens[at]) & (starts < closes[at])
    # Bars that divide the hour keep to the clock when the open moves, and others count from the open.
    zero = opens if 3600 % bar_seconds else np.zeros_like(opens)
    bars = pl.DataFrame({"index": at[inside].astype(np.uint32), "phase": (starts - zero[at])[inside] % length})
    seen = bars.group_by("index").agg(usual=pl.col("phase").mode().min(), first=pl.col("phase").first())
    rows = rows.with_columns(ahead=opens - zero).with_row_index()
    phase = pl.coalesce(pl.col("usual").forward_fill().shift().over("stretch"), "first", "ahead")
    lags = (
        rows.join(seen, on="index", how="left", maintain_order="left")
        .select("session", bar_lags=(phase - pl.col("ahead")) % length)
        .group_by("session", maintain_order=True)
        .agg("bar_lags")
    )
    return sessions.with_columns(lags["bar_lags"], bar_us=pl.lit(length, pl.Int64))
