"""Vendors' layouts, for what a file does not say about itself: its columns, zone, price scale or marks."""

from dataclasses import replace

import polars as pl

from ...errors import TailhouseError
from ...settings.conditions import TAQ_LETTERS
from ..formats.grid import Grid
from ..formats.unpacking import Source
from .layout import BAR, FOUR_PRICES, NEW_YORK, NUMBER, Layout, any_bit
from .lean import LEAN

# Average price, bunched sold, cash, derivatively priced, out of hours, official close and open, next day, price
# variation, prior reference price, seller, out of sequence, corrected close, contingent.
_POLYGON_SALES = pl.col("condition").str.contains(r"\b(?:2|5|7|10|12|13|15|16|20|21|22|29|32|33|38|52|53)\b")
_IS_TRADE = pl.col("action") == "T"
_SERVER_TIME = "MetaTrader writes the broker's server time, which is often Europe/Athens"
# A share moves between these series and stays the same share. Others, such as N2, are the company's bonds.
_NSE_SERIES = pl.when(~pl.col("suffix").is_in(["EQ", "BE", "BZ", "SM", "ST"])).then("suffix")
_NINJA_TIME = r"\d{8} \d{6}"
_DATABENTO = Layout("databento", header="ts_event rtype", scale=1e9, scaled_if_whole=True, no_price=2.0**63)
_DOUBTFUL_BOOK = {"quotes": any_bit("flags", 10, 2)}  # The book may be wrong after a gap in the feed.


def _us_qualifier(kind: str, fields: str) -> pl.Expr:
    """Refinitiv writes ``value[FIELD];…``. The values are TAQ's letters for US stocks only."""
    in_us = pl.col("ric").str.contains(r"^[A-Z]{1,5}[a-z]?(?:\.(?:O|OQ|N|K|A|P|Z))?$")
    marked = pl.col("condition").str.contains(rf"(?:^|;) *(?:{TAQ_LETTERS[kind]}) *\[(?:{fields})\]")
    return pl.when(in_us).then(marked)


LAYOUTS = (
    Layout(
        "histdata-bars", row=rf"\d{{8}} \d{{6}},{FOUR_PRICES},0", columns="time,open,high,low,close,-", zone=NEW_YORK
    ),
    Layout("histdata-ticks", row=rf"\d{{8}} \d{{9}},{NUMBER},{NUMBER},0", columns="time,bid,ask,-", zone=NEW_YORK),
    Layout("ninjatrader", row=rf"{_NINJA_TIME},{FOUR_PRICES},\d+", columns=BAR, zone="UTC", stamp="end"),
    Layout("ninjatrader-ticks", row=rf"{_NINJA_TIME}(?: \d{{7}})?,{NUMBER},\d+", columns="time,price,size", zone="UTC"),
    Layout(
        "ninjatrader-replay",
        row=rf"{_NINJA_TIME} \d{{7}}(?:,{NUMBER}){{3}},\d+",
        columns="time,price,bid,ask,size",
        zone="UTC",
    ),
    Layout("binance-bars", row=rf"\d{{13,16}},{FOUR_PRICES},{NUMBER},\d{{13,16}}(?:,{NUMBER}){{5}}", columns=BAR),
    Layout(
        "binance-trades", row=rf"(?i)\d+(?:,{NUMBER}){{3}},\d{{13,16}}(?:,true|,false)+", columns="-,price,size,-,time"
    ),
    Layout(
        "binance-aggregate-trades",
        row=rf"(?i)\d+,{NUMBER},{NUMBER},\d+,\d+,\d{{13,16}}(?:,true|,false)+",
        columns="-,price,size,-,-,time",
    ),
    Layout(
        "dukascopy-bars",
        row=rf"\d\d\.\d\d\.\d{{4}} \d\d:\d\d:\d\d\.000,{FOUR_PRICES},{NUMBER}",
        columns=BAR,
        zone="UTC",
        date_order="dmy",
    ),
    Layout("dukascopy-ticks", header="LocalTime Ask Bid AskVolume BidVolume", date_order="dmy"),
    Layout("dukascopy-gmt", header="GmtTime", date_order="dmy"),
    Layout(
        "truefx", row=rf"\w{{3}}/\w{{3}},\d{{8}} [\d:.]+,{NUMBER},{NUMBER}", columns="symbol,time,bid,ask", zone="UTC"
    ),
    Layout("fxcm", header="date bidopen bidclose askopen askclose tickqty", zone="UTC"),
    Layout(
        "metatrader4",
        row=rf"\d{{4}}\.\d\d\.\d\d,\d\d:\d\d,{FOUR_PRICES},\d+",
        columns=f"date,{BAR}",
        caution=_SERVER_TIME,
    ),
    Layout("metatrader5", header="DATE OPEN CLOSE TICKVOL SPREAD", caution=_SERVER_TIME),
    Layout("metatrader5-ticks", header="DATE TIME BID ASK LAST VOLUME FLAGS", caution=_SERVER_TIME),
    Layout(
        "metatrader5-chart",
        row=rf"\d{{4}}\.\d\d\.\d\d \d\d:\d\d,{FOUR_PRICES},\d+,\d+",
        columns=BAR,
        caution=_SERVER_TIME,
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
    *LEAN,
    Layout(
        "taq-nbbo",
        header="TIME_M BEST_BID BEST_ASK",
        columns="exchange=-,condition=-,bid_size=BEST_BIDSIZ|BEST_BIDSIZESHARES|-,"
        "ask_size=BEST_ASKSIZ|BEST_ASKSIZESHARES|-",
        zone=NEW_YORK,
    ),
    Layout("taq", header="DATE TIME_M", zone=NEW_YORK, taq_codes=True),
    Layout(
        "nyse-nbbo",
        row=r"\d{14,15},.*",
        header="Time Best_Bid_Price Best_Offer_Price Participant_Timestamp",
        columns="time=Time,exchange=-,condition=-",
        clock="HHMMSS and nanoseconds",
        zone=NEW_YORK,
    ),
    Layout(
        "nyse-taq",
        row=r"\d{14,15},.*",
        header="Time Exchange Symbol Sequence_Number Participant_Timestamp",
        columns="time=Time",
        clock="HHMMSS and nanoseconds",
        zone=NEW_YORK,
        taq_codes=True,
    ),
    Layout(
        "refinitiv",
        header="RIC Type Price",
        columns="event=Type,ric=RIC,condition=Qualifiers|-",
        rows={"trades": pl.col("event") == "Trade", "quotes": pl.col("event") == "Quote"},
        irregular={
            "trades": _us_qualifier("trades", r"GV\d_TEXT|LSTSALCOND"),
            "quotes": _us_qualifier("quotes", "PRC_QL_CD"),
        },
    ),
    Layout(
        "alpaca-trades",
        header="t x p s c",
        columns="price=p,size=s,exchange=x,condition=c",
        irregular={"trades": pl.col("condition").str.contains(rf"(?:^|,)(?:{TAQ_LETTERS['trades']})(?:,|$)")},
    ),
    Layout(
        "sierra-ticks",
        header="Date Time Open High Low Last Volume NumberOfTrades",
        row=rf"[^,]+,(?:[\d:]+\.\d+,{NUMBER}|[\d:]+,0)(?:,{NUMBER}){{4}},1(?:,\d+)*",
        columns="price=Last,bid_size=-,ask_size=-",
    ),
    Layout("baostock", header="time code close", row=r"(?:.*,)?(?:19|20)\d{10}00000,.*", stamp="end"),
    Layout("crsp", header="PRC", signed=True, decimal=None),
    Layout("coingecko", header="snapped_at price", snapshots=True, zone="UTC"),
    Layout(
        "coingecko-json", form="JSON, under prices$", row=rf"\d{{13}},{NUMBER}", columns="time,price", snapshots=True
    ),
    Layout(
        "bank-of-russia",
        header="nominal curs",
        columns="units=nominal",
        decimal=None,
        derived={
            "close": pl.col("close") / pl.col("units").str.replace_all(r"[.,]0$|\D", "").cast(float, strict=False)
        },
    ),
    *(
        Layout(name, header=header, columns=f"suffix={header.split()[1]}", derived={"suffix": _NSE_SERIES})
        for name, header in (("nse", "SYMBOL SERIES"), ("nse-udiff", "TckrSymb SctySrs"))
    ),
    Layout("taiwan", header="日期 收盤價", decimal=None, date_order="roc"),
    Layout("polygon-trades", header="sip_timestamp conditions price size", irregular={"trades": _POLYGON_SALES}),
    replace(
        _DATABENTO,
        name="databento-book",
        header="ts_event rtype action flags price",
        columns="action=action,flags=flags",
        rows={"trades": _IS_TRADE},
        irregular=_DOUBTFUL_BOOK,
    ),
    # Here ts_event and price are those of the last trade, however old, and ts_recv is when the quote stood.
    replace(
        _DATABENTO,
        name="databento-bbo",
        header="ts_recv bid_px_00 ask_px_00",
        columns="time=ts_recv,price=-,flags=flags|-",
        irregular=_DOUBTFUL_BOOK,
    ),
    _DATABENTO,
)
GENERIC = Layout("generic", decimal=None)


def named_layout(name: str) -> Layout:
    for layout in (*LAYOUTS, GENERIC):
        if layout.name == name.strip().lower():
            return layout
    names = ", ".join(sorted(layout.name for layout in (*LAYOUTS, GENERIC)))
    raise TailhouseError(f"Unknown format {name!r}. Leave --format out, or use one of: {names}.")


def find_layout(grid: Grid, source: Source, given: str | None, remembered: str | None) -> Layout:
    found = next((layout for layout in LAYOUTS if layout.matches(grid, source)), GENERIC)
    if found.header and found.name.startswith(f"{given or remembered}-"):
        return found  # "databento" names the vendor, and each of its schemas has its own rules.
    if given:
        if not (layout := named_layout(given)).fits(grid):
            wanted = layout.header.replace(" ", ", ") or layout.columns
            raise TailhouseError(f"the format {layout.name} needs the columns {wanted}. Leave --format out.")
        return layout
    if remembered and (layout := named_layout(remembered)).fits(grid):
        # A symbol's trades and quotes can be in different layouts, so it holds only for a file of the same shape.
        same_width = not grid.has_header and len(layout.columns.split(",")) == grid.sample.width
        rival = found.columns.replace("volume", "-") == layout.columns.replace("volume", "-")
        if layout is GENERIC or layout.header or (same_width and (found is GENERIC or rival)):
            return layout
    return found
