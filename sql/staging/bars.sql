/*
description: >
  Loaded bars that start within trading hours, and one-minute bars from ticks where no loaded bar covers them.
  A short Sunday bar is joined to the next day's. The rest are in rejected_rows, each with its reason.
group: cleaned
reads: session
rejects: bars
grain: symbol, ts
columns:
  symbol:
  session:
  ts: TIMESTAMPTZ! The end of the bar. For a daily bar, the close, or the end of its date in UTC.
  open:
  high:
  low:
  close:
  adj_close:
  volume:
  bar_seconds:
  price_source: VARCHAR! bar (as loaded), mid or trade.
checks:
  positive: close > 0 AND adj_close > 0 AND high >= low
*/
WITH started AS (
    SELECT
        *,
        ts - to_seconds(least(bar_seconds, 86400)) AS start_ts
    FROM raw_bars
),

placed AS (
    SELECT
        b.* EXCLUDE (ts),
        s.session,
        CASE WHEN b.bar_seconds >= 86400 THEN s.close_ts ELSE b.ts END AS ts,
        'bar' AS price_source,
        CASE
            WHEN b.bar_seconds < 86400 AND (b.start_ts < s.open_ts OR b.start_ts >= s.close_ts)
                THEN 'outside session hours'
            WHEN b.bar_seconds = 86400 AND b.start_ts < s.until_ts - INTERVAL 24 HOURS THEN 'part of the next session'
            WHEN b.bar_seconds = 86400 AND b.start_ts >= s.until_ts THEN 'waiting'
            WHEN least(b.open, b.high, b.low, b.close, b.adj_close) <= 0 THEN 'zero or negative price'
            WHEN b.high < b.low THEN 'high below low'
            WHEN s.carried THEN 'carried forward'
        END AS fault,
        s.has_volume
    FROM started AS b
    ASOF INNER JOIN stretches AS s ON b.symbol = s.symbol AND b.start_ts >= s.from_ts
),

-- A bar with no volume and no move only repeats the last price, so its slot is empty.
repeats AS (
    SELECT symbol, ts
    FROM placed
    WHERE has_volume AND fault IS NULL
    QUALIFY
        volume = 0 AND least(open, high, low, close) = greatest(open, high, low, close)
        AND close = lag(close, 1, close) OVER (PARTITION BY symbol, session ORDER BY ts)
),

loaded AS (
    SELECT
        b.* EXCLUDE (fault, has_volume),
        coalesce(b.fault, CASE WHEN r.ts IS NOT NULL THEN 'carried forward' END) AS reason
    FROM placed AS b
    LEFT JOIN repeats AS r ON b.symbol = r.symbol AND b.ts = r.ts
),

covered AS (
    SELECT symbol, start_ts, ts FROM loaded
    WHERE reason IS NULL
),

uncovered AS (
    SELECT
        t.*,
        60 AS bar_seconds
    FROM tick_bars AS t
    ASOF LEFT JOIN covered AS b ON t.symbol = b.symbol AND t.ts > b.start_ts
    WHERE b.ts IS NULL OR t.ts > b.ts
),

-- The short Sunday bar of a day cut at midnight UTC opens the next session. Until that is loaded, it waits.
sundays AS (
    SELECT
        symbol,
        session,
        arg_min(open, start_ts) AS open,
        max(high) AS high,
        min(low) AS low,
        sum(volume ORDER BY start_ts) AS volume
    FROM loaded
    WHERE reason = 'part of the next session'
    GROUP BY symbol, session
),

joined AS (
    SELECT
        b.* REPLACE (
            coalesce(s.open, b.open) AS open,
            greatest(s.high, b.high) AS high,
            least(s.low, b.low) AS low,
            coalesce(s.volume + b.volume, b.volume) AS volume
        )
    FROM loaded AS b
    LEFT JOIN sundays AS s ON b.symbol = s.symbol AND b.session = s.session AND b.reason IS NULL
    WHERE b.reason IS DISTINCT FROM 'waiting'
),

combined AS (
    SELECT * FROM joined
    UNION ALL BY NAME
    SELECT * FROM uncovered
)

SELECT
    symbol,
    session,
    ts,
    open,
    high,
    low,
    close,
    adj_close,
    volume,
    bar_seconds,
    price_source,
    reason,
    source,
    CASE
        WHEN reason IS NOT NULL THEN concat_ws(
            ' ', 'open=' || open, 'high=' || high, 'low=' || low, 'close=' || close, 'volume=' || volume
        )
    END AS row_text
FROM combined
ORDER BY symbol, session, ts
