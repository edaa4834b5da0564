"""The words that head each kind of column, in the main European and East Asian languages and vendors' shorthand.

Case, accents, spaces and punctuation do not count. Of two columns with a role, the earlier word wins.
"""

WORDS = {
    "time": """datetime timestamp tsevent siptimestamp opentime windowstart starttime time timem datetimeutc ts dt
        gmttime localtime utctime unix unixtime unixtimestamp epoch tradetime quotetime transacttime eventtime
        transactiontime timemsc participanttimestamp tsrecv localtimestamp bartime start begin timeperiodstart t
        dateandtime zeit uhrzeit zeitstempel zeitpunkt datumzeit datumuhrzeit heure horodatage dateheure dateetheure
        hora horario fechahora fechayhora datahora ora orario dataora tijd tid czas godzina cas vreme saat aika
        время датавремя snappedat candledatetimeutc
        时间 時間 交易时间 成交时间 成交時間 日期时间 時刻 日時 約定時刻 시간 시각 일시 체결시간 체결시각""",
    "date": """date dates tradedate tradingdate tradingday observationdate dlycaldt datadate exchangedate pricedate
        dtyyyymmdd yyyymmdd datum handelstag datumtrgovanja fecha data dato dag tarih pvm paivamaara seance jour tag
        dia giorno date1 traddt dtyymmdd yymmdd caldt дата дататоргов ημερομηνια
        日期 交易日期 交易日 日付 日付け 年月日 取引日 날짜 일자 거래일 거래일자 기준일자""",
    "end_time": "closetime endtime timeperiodend end",
    "year": "year yyyy jahr annee ano anno",
    "month": "month monat mois mes mese",
    "day": "day",
    "hour": "hour hours hh stunde",
    "minute": "minute minutes",
    "second": "second seconds sec ss sekunde",
    "millisecond": "millisecond milliseconds millis msec",
    "offset": "utcoffset gmtoffset timezone tz",
    "open": """open openprice midopen mido opening openingprice pxopen priceopen first o eroffnung eroeffnung
        eroffnungskurs erster ouverture ouv apertura abertura openingskoers otwarcie oppen oppning oppningskurs
        abning apning acilis otvaranje otevreni avaus откр открытие ανοιγμα prcod opnpric ценаоткрытия
        开盘 开盘价 今开 開盤 開盤價 开市 開市 開市價 开盘指数 開盤指數 始値 寄付 시가 오픈""",
    "high": """high highprice midhigh midh pxhigh pricehigh highest hi max maximum h hoch hochst hochstkurs
        tageshoch haut plushaut maximo maxima massimo hoog hoogste najwyzszy hogsta hojeste hoyeste yuksek ylin макс
        максимум υψηλο prchd hghpric максимальнаяцена
        最高 最高价 最高價 高 最高指数 最高指數 高値 고가""",
    "low": """low lowprice midlow midl pxlow pricelow lowest lo min minimum l tief tiefst tiefstkurs tagestief bas
        plusbas minimo minima laag laagste najnizszy lagsta laveste dusuk alin мин минимум χαμηλο prcld lwpric
        минимальнаяцена
        最低 最低价 最低價 低 最低指数 最低指數 安値 저가""",
    "close": """close closeprice midclose midc closing closingprice closelast pxlast priceclose dlyclose settle
        settlement c schluss schlusskurs cloture fermeture clot cierre fechamento fecho chiusura slot slotkoers
        zamkniecie stangning slutkurs sluttkurs lukkekurs kapanis zatvaranje paatos закр закрытие κλεισιμο prccd
        clspric ценазакрытия
        收盘 收盘价 收盤 收盤價 收市 收市价 收市價 收盘指数 收盤指數 終値 引値 종가""",
    "adj_close": """adjclose adjustedclose closeadj closeadjusted adjusted adjcloseprice adjprice
        bereinigterschlusskurs adjschluss clotureajustee cierreajustado fechamentoajustado chiusuraaggiustata
        复权收盘价 后复权收盘价 還原收盤價 經調整收市價 終値調整値 調整後終値 調整済み終値 수정종가 수정주가""",
    "split": "split splits stocksplits splitcoefficient splitratio splitfactor",
    "dividend": "dividend dividends dividendamount divcash exdividend cashdividend divamt dividende dividendo",
    "price": """price tradeprice last lastprice lasttrade px prc dlyprc ltp p kurs preis zuletzt letzter prix cours
        dernier precio ultimo preco cotacao prezzo prijs koers laatste cena ostatnio pris senaste fiyat simdi
        vrednost цена curs курс последняя ценасделки
        价格 價格 成交价 成交價 成交价格 最新价 现价 価格 株価 約定値 現在値 가격 현재가 체결가""",
    "volume": """size tradesize quantity qty volume vol tradevolume pxvolume totalvolume shares sharestraded
        basevolume realvolume lastsize amount tickvol tickvolume tickqty v q volumen menge stuck stucke stuckzahl
        quantite cantidad quantidade quantita volumi wolumen volym hacim hac obim objem объем totaltradedquantity
        tottrdqty ttltrdqnty ttltradgvol cshtrd dlyvol количество
        成交量 成交股數 成交股数 交易量 总手 出来高 売買高 거래량 체결량""",
    "bid": """bestbid bestbidprice bid bidprice pricebid bidpx bidpx00 pxbid bidprice1 bids0price bp geld geldkurs
        achat compra denaro bied покупка
        买一价 买价 買價 買気配 매수호가""",
    "ask": """bestask bestaskprice bestoffer bestofferprice ask askprice priceask askpx askpx00 pxask askprice1
        asks0price ap ofr offer offerprice brief briefkurs vente venta venda lettera laat продажа
        卖一价 卖价 賣價 売気配 매도호가""",
    "bid_size": """bestbidsize bestbidsiz bestbidqty bidsize bidsiz sizebid bs bidsz bidsz00 bidvolume bidvol bidqty
        bidquantity bidamount bidsize1 bids0amount geldvolumen""",
    "ask_size": """bestasksize bestasksiz bestaskqty bestoffersize asksize asksiz sizeask as asksz asksz00 askvolume
        askvol askqty askquantity askamount asksize1 asks0amount ofrsiz ofrsize offersize briefvolumen""",
    "symbol": """symbol symroot ticker ric sym tic instrument pair symbole simbolo tickersymbol secid isin permno
        instrumentid tckrsymb tscode code name тикер
        代码 股票代码 证券代码 代號 股票代號 證券代號 コード 銘柄コード 종목코드""",
    "suffix": "symsuffix",
    "exchange": "exchange ex venue exch excntrbid publisherid borse bourse",
    "condition": "condition conditions cond trscond qucond salecondition quotecondition qualifiers",
    "correction": "correction corr trcorr tradecorrectionindicator",
    **{
        f"{side}_{part}": f"{side}{part} {part}{side} {side}{part[0]}"
        for side in ("bid", "ask")
        for part in ("open", "high", "low", "close")
    },
}
