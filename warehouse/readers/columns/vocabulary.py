"""What a column's header means."""

import re
import unicodedata
from functools import lru_cache

from .words import WORDS

_UNITS = frozenset({"usd", "eur", "gbp", "chf", "jpy", "usdt", "utc", "gmt", "et", "est", "cet", "ms", "us", "ns", "s"})
_NOT_PRICES = re.compile(
    r"return|rendite|rendement|retorno|rendimento|^ret(?:x|s)?$|logret|loss|pnl|change|chg|pct|percent|yield|duration"
    r"|доходн|изм|涨跌|漲跌|收益率|報酬率|前日比|騰落|" + unicodedata.normalize("NFKD", "등락|수익률|전일비")
)

TIME_ROLES = ("time", "date", "end_time", "year", "month", "day", "hour", "minute", "second", "millisecond", "offset")
OHLC = ("open", "high", "low", "close")
SIDED = tuple(f"{side}_{part}" for side in ("bid", "ask") for part in OHLC)
PRICE_ROLES = (*OHLC, "adj_close", "price", "bid", "ask", *SIDED)
SIZE_ROLES = ("volume", "bid_size", "ask_size")
ROLES = tuple(WORDS)


def tokens(header: str) -> list[str]:
    """The header's words, without case, accents or punctuation."""
    plain = unicodedata.normalize("NFKD", header[:200].casefold().replace("ı", "i").replace("ø", "o").replace("ł", "l"))
    return re.findall(r"[^\W_]+|%", "".join(c for c in plain if not unicodedata.combining(c)))


@lru_cache(maxsize=4096)
def key(header: str) -> str:
    return "".join(tokens(header))


_MEANINGS = {key(word): (role, rank) for role, words in WORDS.items() for rank, word in enumerate(words.split())}


@lru_cache(maxsize=4096)
def meaning(header: str) -> tuple[str, int] | None:
    """The role, and the word's rank in it. A unit, a note in brackets and a leading ``1.`` are passed over."""
    if "%" in header or len(header) > 200:
        return None
    bare = tokens(re.sub(r"^\d\.\s|[(\[（].*?[)\]）]", "", header))
    spellings = (key(header), "".join(bare), "".join(bare[:1] + [word for word in bare[1:] if word not in _UNITS]))
    return next((_MEANINGS[spelling] for spelling in spellings if spelling in _MEANINGS), None)


def role_of(header: str) -> str | None:
    return found[0] if (found := meaning(header)) else None


def is_known(header: str) -> bool:
    return meaning(header) is not None


def is_short(header: str) -> bool:
    """A letter or two says little: C is a close, a condition and a bank."""
    return len(key(header)) <= 2 and key(header).isascii()


def names_no_price(header: str) -> bool:
    """Whether the header says that its column is a return, a loss or the like."""
    return "%" in header or any(_NOT_PRICES.search(word) for word in tokens(header) if word != "exchange")


def names_time(header: str) -> bool:
    return role_of(header) in TIME_ROLES
