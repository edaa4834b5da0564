/*
description: Each trade with the quote in force, which is the last of its session at or before the trade's time.
group: cleaned
reads: session
needs: raw_trades
grain: symbol, session, seq
columns:
  symbol:
  session:
  ts: TIMESTAMPTZ! The time of the trade.
  ts_ns:
  seq: BIGINT! The trade's place among those loaded for the session.
  price: DOUBLE! The trade's price.
  size:
  quote_ts: TIMESTAMPTZ The time of the quote; NULL if the session has had none.
  bid: DOUBLE The bid in force.
  ask: DOUBLE The ask in force.
  mid: DOUBLE The mid in force.
checks:
  quote_comes_first: quote_ts <= ts
*/
WITH settled AS (
    SELECT session, ts, ts_ns, bid, ask, mid
    FROM quotes
    QUALIFY ts_ns IS DISTINCT FROM lead(ts_ns) OVER (PARTITION BY session ORDER BY seq)
)

SELECT
    $symbol AS symbol,
    t.session,
    t.ts,
    t.ts_ns,
    t.seq,
    t.price,
    t.size,
    q.ts AS quote_ts,
    q.bid,
    q.ask,
    q.mid
FROM trades AS t
ASOF LEFT JOIN settled AS q ON t.session = q.session AND t.ts_ns >= q.ts_ns
ORDER BY t.session, t.seq
