/*
description: The wait for each price event.
group: events
reads: session
for_each: threshold
grain: symbol, threshold, ts_ns
columns:
  symbol:
  threshold:
  session:
  ts: TIMESTAMPTZ! The end of the wait.
  ts_ns:
  seconds: DOUBLE! Its length.
  since_open: DOUBLE! Seconds from the session's open to its start.
checks:
  positive: seconds > 0
*/
SELECT
    $symbol AS symbol,
    e.threshold,
    e.session,
    e.ts,
    e.ts_ns,
    (e.ts_ns - e.start_ns) / 1e9 AS seconds,
    (epoch_us(e.start_ts) - epoch_us(s.open_ts)) / 1e6 AS since_open
FROM price_events AS e
INNER JOIN sessions AS s ON e.session = s.session
ORDER BY e.ts_ns
