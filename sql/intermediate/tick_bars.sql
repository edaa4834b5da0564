/*
description: One-minute bars from mids, or from trade prices in a minute with no quote.
group: cleaned
reads: session
needs: raw_trades, raw_quotes
grain: symbol, ts, session
columns:
  symbol:
  session:
  ts: TIMESTAMPTZ! The end of the minute.
  open:
  high:
  low:
  close:
  volume:
  price_source: VARCHAR! mid or trade.
*/
WITH ticks AS (
    SELECT session, ts, seq, mid AS price, NULL AS size, 'mid' AS price_source FROM quotes
    UNION ALL
    SELECT session, ts, seq, price, size, 'trade' AS price_source FROM trades
),

minutes AS (
    SELECT
        t.session,
        t.price_source,
        s.open_ts,
        slot_of(t.ts, s.open_ts, 60) AS minute_no,
        arg_min(t.price, t.seq) AS open,
        max(t.price) AS high,
        min(t.price) AS low,
        arg_max(t.price, t.seq) AS close,
        -- Eight decimals hold any lot size, and decimal sums do not depend on their order.
        cast(sum(cast(t.size AS DECIMAL(38, 8))) AS DOUBLE) AS volume
    FROM ticks AS t
    INNER JOIN stretches AS s ON t.session = s.session AND t.ts BETWEEN s.open_ts AND s.close_ts
    GROUP BY t.session, t.price_source, s.open_ts, minute_no
)

SELECT
    $symbol AS symbol,
    session,
    open_ts + to_minutes(minute_no + 1) AS ts,
    open,
    high,
    low,
    close,
    max(volume) OVER (PARTITION BY session, open_ts, minute_no) AS volume,
    price_source
FROM minutes
QUALIFY row_number() OVER (PARTITION BY session, open_ts, minute_no ORDER BY price_source) = 1
ORDER BY session, open_ts, minute_no
