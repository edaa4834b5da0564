"""Vendors' layouts, for what a file does not say about itself: its columns, zone, price scale or marks."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

import polars as pl

from ...errors import TailhouseError
from ..columns.vocabulary import key
from ..formats.grid import Grid
from ..formats.unpacking import Source

NEW_YORK = "America/New_York"


@dataclass(frozen=True, eq=False)
class Layout:
    """A file has a layout if it has all of ``header``, or has no header and a ``row`` like this."""

    name: str
    header: str = ""
    row: str = ""
    """A pattern for the first rows' cells, joined by commas."""
    file_name: str = ""
    """A pattern that the file's path must hold too."""
    columns: str = ""
    """As ``--columns`` takes them. A name that is no role is a column of text for the expressions below."""
    zone: str | None = None
    stamp: str | None = None
    clock: str | None = None
    date_order: str | None = None
    decimal: str | None = "point"
    scale: float = 1
    """What prices are multiplied by in the file."""
    scaled_if_whole: bool = False
    """The vendor offers both scaled integers and plain decimals."""
    no_price: float | None = None
    rows: Mapping[str, pl.Expr] = field(default_factory=dict)
    """By kind, which rows are of it."""
    irregular: Mapping[str, pl.Expr] = field(default_factory=dict)
    caution: str = ""
    """Shown while no zone has been given."""

    def fits(self, grid: Grid) -> bool:
        """Whether it can be read this way at all, which is enough when the user asks for it."""
        if self.header:
            return set(map(key, self.header.split())) <= {key(cells[0]) for cells in grid.headers if cells}
        return len(self.columns.split(",")) <= grid.sample.width

    def matches(self, grid: Grid, source: Source) -> bool:
        if self.header or not self.fits(grid) or grid.has_header:
            return bool(self.header) and self.fits(grid)
        rows = [",".join(map(_plain, row)) for row in grid.sample.head(50).rows()]
        named = re.search(self.file_name, f"{source.path.resolve().as_posix()}/{source.inner_name}", re.IGNORECASE)
        return bool(named) and sum(bool(re.fullmatch(self.row, row.rstrip(","))) for row in rows) > 0.8 * len(rows)


def _plain(cell: object) -> str:
    """Undo what saving again in a spreadsheet or another locale does to a number."""
    return re.sub(r"^(\d+)\.0+$", r"\1", "" if cell is None else str(cell).replace(",", "."))


def _any_bit(column: str, base: int, *bits: int) -> pl.Expr:
    return (pl.col(column).str.to_integer(base=base, strict=False) & sum(1 << bit for bit in bits)) != 0


_N = r"-?[\d.]+(?:[eE][+-]?\d+)?"
_OHLC = ",".join([_N] * 4)
_BAR = "time,open,high,low,close,volume"
_SUSPICIOUS = pl.col("suspicious") == "1"
# Cash, next day, seller, derivatively priced, out of hours, late, out of sequence, stock-option, average price,
# price variation, official close, prior reference price, official open.
_LEAN_SALES = _any_bit("condition", 16, 1, 2, 3, 9, 10, 11, 13, 14, 18, 20, 22, 24, 25, 26)
# Closing, halts and indications, a closed market maker, not firm, price bands.
_LEAN_QUOTES = _any_bit("condition", 16, *range(3, 11), 12, *range(14, 20), 22)
# Average price, bunched sold, cash, derivatively priced, out of hours, official close and open, next day, price
# variation, prior reference price, seller, out of sequence, corrected close, contingent.
_POLYGON_SALES = pl.col("condition").str.contains(r"\b(?:2|5|7|10|12|13|15|16|20|21|22|29|32|33|38|52|53)\b")
_IS_TRADE = pl.col("action") == "T"
_SERVER_TIME = "MetaTrader writes the broker's server time, which is often Europe/Athens"
_LEAN_NAME = r"(?<!\d)\d{8}_\w*"

LAYOUTS = (
    Layout("histdata-bars", row=rf"\d{{8}} \d{{6}},{_OHLC},0", columns="time,open,high,low,close,-", zone=NEW_YORK),
    Layout("histdata-ticks", row=rf"\d{{8}} \d{{9}},{_N},{_N},0", columns="time,bid,ask,-", zone=NEW_YORK),
    Layout("ninjatrader", row=rf"\d{{8}} \d{{6}},{_OHLC},\d+", columns=_BAR, zone="UTC", stamp="end"),
    Layout("binance-bars", row=rf"\d{{13,16}},{_OHLC},{_N},\d{{13,16}}(?:,{_N}){{5}}", columns=_BAR),
    Layout("binance-trades", row=rf"(?i)\d+(?:,{_N}){{3}},\d{{13,16}}(?:,true|,false)+", columns="-,price,size,-,time"),
    Layout(
        "binance-aggregate-trades",
        row=rf"(?i)\d+,{_N},{_N},\d+,\d+,\d{{13,16}}(?:,true|,false)+",
        columns="-,price,size,-,-,time",
    ),
    Layout(
        "dukascopy-bars",
        row=rf"\d\d\.\d\d\.\d{{4}} \d\d:\d\d:\d\d\.000,{_OHLC},{_N}",
        columns=_BAR,
        zone="UTC",
        date_order="dmy",
    ),
    Layout("dukascopy-ticks", header="LocalTime Ask Bid AskVolume BidVolume", date_order="dmy"),
    Layout("dukascopy-gmt", header="GmtTime", date_order="dmy"),
    Layout("truefx", row=rf"\w{{3}}/\w{{3}},\d{{8}} [\d:.]+,{_N},{_N}", columns="symbol,time,bid,ask", zone="UTC"),
    Layout("fxcm", header="date bidopen bidclose askopen askclose tickqty", zone="UTC"),
    Layout(
        "metatrader4", row=rf"\d{{4}}\.\d\d\.\d\d,\d\d:\d\d,{_OHLC},\d+", columns=f"date,{_BAR}", caution=_SERVER_TIME
    ),
    Layout("metatrader5", header="DATE OPEN CLOSE TICKVOL SPREAD", caution=_SERVER_TIME),
    Layout("metatrader5-ticks", header="DATE TIME BID ASK LAST VOLUME FLAGS", caution=_SERVER_TIME),
    Layout(
        "metatrader5-chart", row=rf"\d{{4}}\.\d\d\.\d\d \d\d:\d\d,{_OHLC},\d+,\d+", columns=_BAR, caution=_SERVER_TIME
    ),
    Layout("tradestation", header="Date Time Open High Low Close Up Down", stamp="end", date_order="mdy"),
    Layout("nasdaq", header="Date Close/Last Volume", date_order="mdy"),
    Layout(
        "lobster",
        row=r"\d{1,5}(?:\.\d+)?,[1-7],\d+,\d+,-?\d+,-?1(?:,\w+)?",
        columns="time,event,-,size,price,-",
        zone=NEW_YORK,
        clock="seconds",
        scale=10_000,
        rows={"trades": pl.col("event").is_in(["4", "5"])},
    ),
    Layout(
        "lean-trades",
        row=r"\d{1,8}(?:\.\d+)?,\d+,\d+,[A-Za-z]*,[\da-fA-F]*,[01]",
        columns="time,price,size,exchange,condition,suspicious",
        zone=NEW_YORK,
        clock="milliseconds",
        scale=10_000,
        irregular={"trades": _SUSPICIOUS | _LEAN_SALES},
    ),
    Layout(
        "lean-quotes",
        row=r"\d{1,8}(?:\.\d+)?(?:,\d+){4},[A-Za-z]*,[\da-fA-F]*,[01]",
        columns="time,bid,bid_size,ask,ask_size,exchange,condition,suspicious",
        zone=NEW_YORK,
        clock="milliseconds",
        scale=10_000,
        irregular={"quotes": _SUSPICIOUS | _LEAN_QUOTES},
    ),
    *(
        Layout(
            name, row=rf"\d{{1,8}},{_N},{_N}", file_name=path, columns="time,bid,ask", zone=zone, clock="milliseconds"
        )
        for name, path, zone in (
            ("lean-oanda", rf"oanda.*{_LEAN_NAME}quote", "UTC"),
            ("lean-forex", rf"{_LEAN_NAME}quote", "Etc/GMT+5"),
        )
    ),
    Layout("taq", header="DATE TIME_M", zone=NEW_YORK),
    Layout(
        "refinitiv",
        header="RIC Type Price",
        columns="event=Type",
        rows={"trades": pl.col("event") == "Trade", "quotes": pl.col("event") == "Quote"},
    ),
    Layout("polygon-trades", header="sip_timestamp conditions price size", irregular={"trades": _POLYGON_SALES}),
    Layout(
        "databento-book",
        header="ts_event rtype action flags price",
        columns="action=action,flags=flags",
        scale=1e9,
        scaled_if_whole=True,
        no_price=2.0**63,
        rows={"trades": _IS_TRADE},
        irregular={"quotes": _any_bit("flags", 10, 2)},  # The book may be wrong after a gap in the feed.
    ),
    Layout("databento", header="ts_event rtype", scale=1e9, scaled_if_whole=True, no_price=2.0**63),
)
GENERIC = Layout("generic", decimal=None)


def named_layout(name: str) -> Layout:
    for layout in (*LAYOUTS, GENERIC):
        if layout.name == name.strip().lower():
            return layout
    names = ", ".join(sorted(layout.name for layout in (*LAYOUTS, GENERIC)))
    raise TailhouseError(f"Unknown format {name!r}. Leave --format out, or use one of: {names}.")


def find_layout(grid: Grid, source: Source, given: str | None, remembered: str | None) -> Layout:
    if given:
        if not (layout := named_layout(given)).fits(grid):
            wanted = layout.header.replace(" ", ", ") or layout.columns
            raise TailhouseError(f"the format {layout.name} needs the columns {wanted}. Leave --format out.")
        return layout
    found = next((layout for layout in LAYOUTS if layout.matches(grid, source)), GENERIC)
    if remembered and (layout := named_layout(remembered)).fits(grid):
        # A symbol's trades and quotes can be in different layouts, so it holds only for a file of the same shape.
        same_width = not grid.has_header and len(layout.columns.split(",")) == grid.sample.width
        rival = found.columns.replace("volume", "-") == layout.columns.replace("volume", "-")
        if layout is GENERIC or layout.header or (same_width and (found is GENERIC or rival)):
            return layout
    return found
