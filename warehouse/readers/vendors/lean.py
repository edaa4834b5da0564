"""QuantConnect's LEAN, whose folders say which market a file is of, and so its zone and scale."""

from dataclasses import replace

import polars as pl

from .layout import BAR, FOUR_PRICES, NEW_YORK, NUMBER, Layout, any_bit

_SUSPICIOUS = pl.col("suspicious").eq_missing("1")
# Cash, next day, seller, derivatively priced, out of hours, late, out of sequence, stock-option, average price,
# price variation, official close, prior reference price, official open.
_SALES = any_bit("condition", 16, 1, 2, 3, 9, 10, 11, 13, 14, 18, 20, 22, 24, 25, 26)
# Closing, halts and indications, a closed market maker, not firm, price bands.
_QUOTES = any_bit("condition", 16, *range(3, 11), 12, *range(14, 20), 22)
_CLOCK, _DATED = r"\d{1,8}(?:\.\d+)?", r"\d{8} \d\d:\d\d"
_MARKS = r"[A-Za-z]*,(?:[\da-fA-F]*|null),[01]"
_SIDES = "time,bid_open,bid_high,bid_low,bid_close,-,ask_open,ask_high,ask_low,ask_close"
_BOTH_SIDES = rf"(?:{NUMBER})?(?:,(?:{NUMBER})?){{8}}(?:,{NUMBER})?"
_DAY_FILE = r"(?<!\d)\d{8}_[\w.]*"
_RESOLUTION = r"/\w+/(?:tick|second|minute|hour|daily)/"

_TICKS = (
    Layout(
        "trades",
        row=rf"{_CLOCK},{NUMBER},{NUMBER},{_MARKS}",
        columns="time,price,size,exchange,condition,suspicious",
        clock="milliseconds",
        irregular={"trades": _SUSPICIOUS | _SALES},
    ),
    Layout(
        "quotes",
        row=rf"{_CLOCK}(?:,(?:{NUMBER})?){{4}},{_MARKS}",
        columns="time,bid,bid_size,ask,ask_size,exchange,condition,suspicious",
        clock="milliseconds",
        irregular={"quotes": _SUSPICIOUS | _QUOTES},
    ),
)
_BARS = (
    Layout("minutes", row=rf"{_CLOCK},{FOUR_PRICES},{NUMBER}", columns=BAR, clock="milliseconds"),
    Layout("bars", row=rf"{_DATED},{FOUR_PRICES},{NUMBER}", columns=BAR),
)
_QUOTE_BARS = (
    Layout("quote-minutes", row=rf"{_CLOCK},{_BOTH_SIDES}", columns=_SIDES, clock="milliseconds"),
    Layout("quote-bars", row=rf"{_DATED},{_BOTH_SIDES}", columns=_SIDES),
)
_PAIRS = Layout("", row=rf"{_CLOCK},{NUMBER},{NUMBER}", columns="time,bid,ask", clock="milliseconds")
_CRYPTO_TICKS = (
    replace(_PAIRS, name="trades", columns="time,price,size"),
    replace(_PAIRS, name="quotes", row=rf"{_CLOCK},{FOUR_PRICES}", columns="time,bid,bid_size,ask,ask_size"),
)


def _market(name: str, shapes: tuple[Layout, ...], path: str, zone: str, scale: float = 1) -> list[Layout]:
    return [
        replace(shape, name=f"{name}-{shape.name}".rstrip("-"), file_name=path, zone=zone, scale=scale)
        for shape in shapes
    ]


LEAN = (
    *_market(
        "lean-future",
        (*_TICKS, *_BARS, *_QUOTE_BARS),
        rf"/future(?:option)?{_RESOLUTION}|_(?:trade|quote)_\d{{6}}(?:\d\d)?(?:_\d{{8}})?\.csv",
        "UTC",
    ),
    *_market("lean-crypto", (*_CRYPTO_TICKS, *_BARS, *_QUOTE_BARS), rf"/crypto(?:future)?{_RESOLUTION}", "UTC"),
    *_market("lean-oanda", (_PAIRS, *_QUOTE_BARS), rf"oanda.*{_DAY_FILE}quote|/oanda/(?:hour|daily)/", "UTC"),
    *_market("lean-forex", (_PAIRS,), rf"{_DAY_FILE}quote", "Etc/GMT+5"),
    *_market("lean-forex", _QUOTE_BARS, rf"/forex{_RESOLUTION}", "Etc/GMT+5"),
    *_market("lean", _TICKS, "", NEW_YORK, 10_000),
    *_market("lean", (*_BARS, *_QUOTE_BARS), rf"/(?:equity|option){_RESOLUTION}", NEW_YORK, 10_000),
    # Taken out of their folders, stocks' bars are still told by prices in whole cents times 100.
    *_market(
        "lean-loose",
        tuple(replace(shape, row=shape.row.replace(FOUR_PRICES, ",".join([r"\d{3,}00"] * 4))) for shape in _BARS),
        "",
        NEW_YORK,
        10_000,
    ),
)
