/*
description: Each move of at least the threshold from the last anchor. None spans a night or a break.
group: events
reads: session
for_each: threshold
grain: symbol, threshold, ts_ns
columns:
  symbol:
  threshold:
  session:
  ts: TIMESTAMPTZ! The time of the event.
  ts_ns:
  price: DOUBLE! The price reached.
  ret: DOUBLE! The log return from the anchor.
  start_ts: TIMESTAMPTZ! The anchor's time.
  start_ns: BIGINT! The same in nanoseconds since 1970.
  start_price: DOUBLE! The anchor's price.
checks:
  reaches_threshold: abs(price - start_price) >= 0.999999 * threshold
*/
SELECT
    $symbol AS symbol,
    threshold,
    session,
    ts,
    ts_ns,
    price,
    ln(price / lag(price) OVER w) AS ret,
    lag(ts) OVER w AS start_ts,
    lag(ts_ns) OVER w AS start_ns,
    lag(price) OVER w AS start_price
FROM price_anchors
WINDOW w AS (PARTITION BY session, stretch ORDER BY ts_ns)
QUALIFY start_price IS NOT NULL
ORDER BY ts_ns
