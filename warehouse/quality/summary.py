"""Each raw part in quarter-hours, which is all that the quality checks read."""

import polars as pl

from ..loading.draft import Draft, Entry
from ..loading.pieces import Piece, scan_pieces
from ..market.actions import ReadBars
from ..readers.parts import read_groups, time_ns
from ..readers.threads import map_ahead
from ..readers.times.time_units import SECOND_NS
from ..settings.study import DAY

BUCKET_NS = 900 * SECOND_NS
_COLUMNS = {
    "bars": ["ts", "open", "high", "low", "close", "adj_close", "volume"],
    "trades": ["ts_ns", "price", "exchange"],
    "quotes": ["ts_ns", "bid", "ask", "exchange"],
}


def summaries(draft: Draft, kind: str, read_bars: ReadBars) -> pl.DataFrame:
    """A row for each source and quarter-hour, in time order. Those that the draft lacks are made and added to it.

    ``bucket`` counts quarter-hours since 1970, and holds its end but not its start. ``first``, ``last``, ``low`` and
    ``high`` are prices, ``adjusted`` is the last adjusted close, and ``venues`` are those named in the rows.
    """
    entries = [entry for entry in draft.entries if entry.kind == kind and entry.raw in draft.pieces]
    if entries and kind == "bars" and (draft.bar_seconds() or 0) >= DAY:
        return _of_daily_bars(read_bars("raw_bars", [*_COLUMNS[kind], "source"]))
    for entry in entries:
        if entry.part_of("_summary") not in draft.pieces:
            draft.put_table(entry.part_of("_summary"), _summarise(draft.pieces[entry.raw], entry).to_arrow())
    pieces = [draft.pieces[entry.part_of("_summary")] for entry in entries]
    return scan_pieces(pieces).collect().sort("first_ns", "last_ns", "source") if pieces else pl.DataFrame()


def _of_daily_bars(bars: pl.DataFrame) -> pl.DataFrame:
    """Each has a quarter-hour to itself, so a stored summary would only repeat them."""
    ends = bars["ts"].cast(pl.Int64) * 1000
    rows = bars.select(
        "source",
        pl.col("volume").fill_null(0),
        bucket=(ends - 1) // BUCKET_NS,
        moves=(pl.col("high") / pl.col("low")).log().fill_null(0),
        adjusted="adj_close",
        n=pl.lit(1, pl.Int64),
        **dict.fromkeys(("first_ns", "last_ns"), ends),
        **dict.fromkeys(("first", "last", "low", "high"), "close"),
    )
    return rows if ends.is_sorted() else rows.sort("last_ns")


def _summarise(piece: Piece, entry: Entry) -> pl.DataFrame:
    nothing = pl.lit(None, pl.Float64)
    adjusted, volume, moves, two_sided = nothing, nothing, nothing, pl.lit(False)
    if entry.kind == "bars":
        price, adjusted, volume = pl.col("close"), pl.col("adj_close"), pl.col("volume")
        moves = (pl.col("high") / pl.col("low")).log()
    elif entry.kind == "trades":
        price = pl.when(pl.col("price") > 0).then("price")
    else:
        price = pl.when(pl.col("bid") > 0).then("bid")
        two_sided = ((pl.col("bid") > 0) & (pl.col("ask") > 0)).fill_null(False)

    def summarise(group: pl.DataFrame) -> pl.DataFrame:
        rows = group.select(time_ns(entry.kind), price=price, adjusted=adjusted, volume=volume, moves=moves)
        summary = rows.group_by(((pl.col("ts_ns") - 1) // BUCKET_NS).alias("bucket").set_sorted()).agg(
            pl.col("volume", "moves").sum(),
            pl.col("adjusted").last(),
            n=pl.len().cast(pl.Int64),
            first_ns=pl.col("ts_ns").first(),
            last_ns=pl.col("ts_ns").last(),
            first=pl.col("price").first(ignore_nulls=True),
            last=pl.col("price").last(ignore_nulls=True),
            low=pl.col("price").min(),
            high=pl.col("price").max(),
        )
        named = entry.kind != "bars" and group["exchange"].count() > 0
        venues = {
            name: sorted(group.select(pl.col("exchange").filter(which).unique().drop_nulls())[:, 0]) if named else []
            for name, which in (("venues", pl.lit(True)), ("quoting_venues", two_sided))
        }
        listed = {name: pl.lit(found, pl.List(pl.String)) for name, found in venues.items()}
        return summary.sort("bucket").with_columns(source=pl.lit(entry.source), **listed)

    return pl.concat(map_ahead(summarise, read_groups(piece.path, _COLUMNS[entry.kind])))
