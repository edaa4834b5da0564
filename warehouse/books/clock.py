"""When a book is valued."""

import polars as pl

from ..market.calendars import Calendar
from .positions import ALWAYS


def valuations(moves: pl.DataFrame, sessions: pl.DataFrame, calendar: Calendar | None, *, daily: bool) -> pl.DataFrame:
    """``session, slot, ts, intervals, start_session, from_ts``: each interval that has one of these returns."""
    clock = moves.group_by("session", "slot").agg(pl.col("ts", "start_session").max(), pl.col("intervals").min())
    clock, before = clock.sort("ts"), pl.col("session").shift(1)
    if not daily:
        clock = clock.join(sessions["session", "open_ts"], on="session", maintain_order="left")
        apart = pl.when(before == pl.col("session")).then(pl.col("slot").diff())
        from_ts = pl.max_horizontal(pl.col("ts").shift(1), "open_ts")
        return clock.with_columns(from_ts=from_ts, intervals=pl.min_horizontal("intervals", apart)).drop("open_ts")
    first = sessions["close_ts"][sessions["session"].search_sorted(clock["start_session"][0])]
    if calendar:
        known = calendar.sessions(sessions["session"][0], sessions["session"][-1])["session"]
        since = pl.lit(known.search_sorted(clock["session"]).cast(pl.Int32).diff().clip(1))
    else:
        since = pl.when(before > pl.col("start_session")).then(1).otherwise(None)
    return clock.with_columns(
        from_ts=pl.col("ts").shift(1, fill_value=first),
        start_session=before.fill_null(pl.col("start_session")),
        intervals=pl.min_horizontal("intervals", since),
    )


def origins(clock: pl.DataFrame, sessions: pl.DataFrame, *, daily: bool) -> pl.DataFrame:
    """Of each interval and of the one to come: its ``ts``, and the last session to have ``closed`` by then."""
    days, known = clock["session"], sessions["session"]
    is_over = daily or clock["ts"][-1] >= sessions["close_ts"][min(known.search_sorted(days[-1]), len(known) - 1)]
    earlier = pl.concat([pl.Series([ALWAYS]), known]).gather(known.search_sorted(days))
    closed = pl.concat([clock["start_session"] if daily else earlier, (days if is_over else earlier).tail(1)])
    first = sessions["close_ts" if daily else "open_ts"].gather(known.search_sorted(clock["start_session"].head(1)))
    return pl.DataFrame({"ts": pl.concat([first, clock["ts"]]), "closed": closed})
