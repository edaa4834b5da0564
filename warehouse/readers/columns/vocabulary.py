"""What column headers mean, in the main European languages. Of two columns with a role, the earlier word wins."""

import re
import unicodedata
from functools import lru_cache

_WORDS = {
    "time": """datetime timestamp tsevent siptimestamp opentime windowstart starttime time timem datetimeutc ts
        dt gmttime localtime utctime unix unixtime unixtimestamp epoch tradetime quotetime transacttime
        eventtime transactiontime timemsc participanttimestamp tsrecv localtimestamp bartime start begin
        timeperiodstart t dateandtime zeit uhrzeit zeitstempel zeitpunkt datumzeit datumuhrzeit heure horodatage
        dateheure dateetheure hora horario fechahora fechayhora datahora ora orario dataora tijd tid czas
        godzina cas vreme saat aika время""",
    "date": """date dates tradedate tradingdate tradingday observationdate dlycaldt datadate exchangedate pricedate
        dtyyyymmdd yyyymmdd datum handelstag datumtrgovanja fecha data dato dag tarih pvm paivamaara seance jour tag
        dia giorno дата ημερομηνια""",
    "end_time": "closetime endtime timeperiodend end",
    "year": "year yyyy jahr annee ano anno",
    "month": "month monat mois mes mese",
    "day": "day",
    "hour": "hour hours hh stunde",
    "minute": "minute minutes",
    "second": "second seconds sec ss sekunde",
    "millisecond": "millisecond milliseconds millis msec",
    "offset": "utcoffset gmtoffset timezone tz",
    "open": """open openprice opening openingprice pxopen priceopen first o eroffnung eroeffnung eroffnungskurs erster
        ouverture ouv apertura abertura openingskoers otwarcie oppen oppning oppningskurs abning apning acilis otvaranje
        otevreni avaus откр открытие ανοιγμα""",
    "high": """high highprice pxhigh pricehigh highest hi max maximum h hoch hochst hochstkurs tageshoch haut plushaut
        maximo maxima massimo hoog hoogste najwyzszy hogsta hojeste hoyeste yuksek ylin макс максимум υψηλο""",
    "low": """low lowprice pxlow pricelow lowest lo min minimum l tief tiefst tiefstkurs tagestief bas plusbas minimo
        minima laag laagste najnizszy lagsta laveste dusuk alin мин минимум χαμηλο""",
    "close": """close closeprice closing closingprice closelast pxlast priceclose dlyclose settle settlement c schluss
        schlusskurs cloture fermeture clot cierre fechamento fecho chiusura slot slotkoers zamkniecie stangning
        slutkurs sluttkurs lukkekurs kapanis zatvaranje paatos закр закрытие κλεισιμο""",
    "adj_close": """adjclose adjustedclose closeadj closeadjusted adjusted adjcloseprice adjprice bereinigterschlusskurs
        adjschluss clotureajustee cierreajustado fechamentoajustado chiusuraaggiustata""",
    "price": """price tradeprice last lastprice lasttrade px prc dlyprc ltp p kurs preis zuletzt letzter prix cours
        dernier precio ultimo preco cotacao prezzo prijs koers laatste cena ostatnio pris senaste fiyat simdi vrednost
        цена""",
    "volume": """size tradesize quantity qty volume vol tradevolume pxvolume totalvolume shares sharestraded
        basevolume realvolume lastsize amount tickvol tickvolume tickqty v volumen menge stuck stucke stuckzahl
        quantite cantidad quantidade quantita volumi wolumen volym hacim hac obim objem объем""",
    "bid": """bid bidprice bidpx bidpx00 bestbid bestbidprice pxbid bidprice1 bids0price bp geld geldkurs achat compra
        denaro bied""",
    "ask": """ask askprice askpx askpx00 bestask bestaskprice pxask askprice1 asks0price ap ofr offer offerprice
        bestoffer brief briefkurs vente venta venda lettera laat""",
    "bid_size": """bidsize bidsiz bidsz bidsz00 bidvolume bidvol bidqty bidquantity bidamount bestbidqty bestbidsiz
        bestbidsize bidsize1 bids0amount geldvolumen""",
    "ask_size": """asksize asksiz asksz asksz00 askvolume askvol askqty askquantity askamount bestaskqty bestasksiz
        bestasksize asksize1 asks0amount ofrsiz ofrsize offersize briefvolumen""",
    "symbol": """symbol symroot ticker ric sym tic instrument pair symbole simbolo tickersymbol secid isin permno
        instrumentid code name тикер""",
    "suffix": "symsuffix",
    "exchange": "exchange ex venue exch excntrbid publisherid borse bourse",
    "condition": "condition conditions cond trscond qucond salecondition qualifiers",
    "correction": "correction corr trcorr",
    **{
        f"{side}_{part}": f"{side}{part} {part}{side} {side}{part[0]}"
        for side in ("bid", "ask")
        for part in ("open", "high", "low", "close")
    },
}
_UNITS = frozenset({"usd", "eur", "gbp", "chf", "jpy", "usdt", "utc", "gmt", "et", "est", "cet", "ms", "us", "ns", "s"})
_NOT_PRICES = re.compile(
    r"return|rendite|rendement|retorno|rendimento|^ret(?:x|s)?$|logret|loss|pnl|change|chg|pct|percent|yield|duration"
)

TIME_ROLES = ("time", "date", "end_time", "year", "month", "day", "hour", "minute", "second", "millisecond", "offset")
OHLC = ("open", "high", "low", "close")
SIDED = tuple(f"{side}_{part}" for side in ("bid", "ask") for part in OHLC)
PRICE_ROLES = (*OHLC, "adj_close", "price", "bid", "ask", *SIDED)
SIZE_ROLES = ("volume", "bid_size", "ask_size")
ROLES = tuple(_WORDS)


def tokens(header: str) -> list[str]:
    """The header's words, without case, accents or punctuation."""
    plain = unicodedata.normalize("NFKD", header[:200].casefold().replace("ı", "i").replace("ø", "o").replace("ł", "l"))
    return re.findall(r"[^\W_]+|%", "".join(c for c in plain if not unicodedata.combining(c)))


@lru_cache(maxsize=4096)
def key(header: str) -> str:
    return "".join(tokens(header))


_MEANINGS = {key(word): (role, rank) for role, words in _WORDS.items() for rank, word in enumerate(words.split())}


@lru_cache(maxsize=4096)
def meaning(header: str) -> tuple[str, int] | None:
    """The role, and the word's rank in it. A unit, a note in brackets and a leading ``1.`` are passed over."""
    if "%" in header or len(header) > 200:
        return None
    bare = tokens(re.sub(r"^\d\.\s|[(\[].*?[)\]]", "", header))
    spellings = (key(header), "".join(bare), "".join(bare[:1] + [word for word in bare[1:] if word not in _UNITS]))
    return next((_MEANINGS[spelling] for spelling in spellings if spelling in _MEANINGS), None)


def role_of(header: str) -> str | None:
    return found[0] if (found := meaning(header)) else None


def is_known(header: str) -> bool:
    return meaning(header) is not None


def names_no_price(header: str) -> bool:
    """Whether the header says that its column is a return, a loss or the like."""
    return "%" in header or any(_NOT_PRICES.search(word) for word in tokens(header) if word != "exchange")


def names_time(header: str) -> bool:
    return role_of(header) in TIME_ROLES
