/*
description: >
  Log returns on the exchange's calendar, at each frequency that a study names. Intraday returns leave out nights and
  breaks; an empty slot has no return, nor has the slot after it. Daily returns are close to close.
group: returns
reads: previous month
for_each: frequency
grain: symbol, frequency, session, slot
columns:
  symbol:
  frequency:
  session:
  slot:
  ts: TIMESTAMPTZ! The end of the interval.
  ret:
  start_session: DATE! The session of the price that the return starts from.
  log_range: DOUBLE ln(high / low) over the interval, where the data have highs and lows.
  gap: DOUBLE The log move from the last session's close to this one's open; only on slot 0.
checks:
  finite: isfinite(ret)
*/
WITH slotted AS (
    SELECT
        b.*,
        CASE WHEN $seconds < 86400 THEN slot_of(b.ts, s.open_ts, $seconds) ELSE 0 END AS slot,
        CASE WHEN $seconds < 86400 THEN s.open_ts + to_seconds((slot + 1) * $seconds) ELSE s.close_ts END AS end_ts,
        end_ts - to_seconds($seconds) AS start_ts,
        slot = 0 OR coalesce(start_ts >= s.break_end AND start_ts - to_seconds($seconds) < s.break_end, FALSE)
            AS opens_trading
    FROM bars AS b
    INNER JOIN sessions AS s ON b.symbol = s.symbol AND b.session = s.session
    WHERE
        end_ts <= s.loaded_until
        AND NOT coalesce($seconds < 86400 AND end_ts > s.break_start AND start_ts < s.break_end, FALSE)
),

-- In alphabetical order the sources are also in order of preference: bar, mid, trade.
slots AS (
    SELECT
        symbol,
        session,
        slot,
        end_ts,
        opens_trading,
        arg_min_null(open, ts) AS open,
        arg_min(close, ts) AS first_close,
        arg_max(close, ts) AS close,
        arg_max(adj_close, ts) AS adj_close,
        count(*) AS n_bars,
        ln(max(high) / min(low)) AS log_range
    FROM slotted
    GROUP BY symbol, session, slot, end_ts, opens_trading, price_source
    QUALIFY row_number() OVER (PARTITION BY symbol, session, slot ORDER BY price_source) = 1
),

paired AS (
    SELECT
        *,
        -- With closes alone, the first of several stands in for the open.
        coalesce(open, CASE WHEN n_bars > 1 THEN first_close END) AS first_price,
        lag(session) OVER w AS last_session,
        lag(slot) OVER w AS last_slot,
        lag(close) OVER w AS last_close,
        lag(adj_close) OVER w AS last_adj_close
    FROM slots
    WINDOW w AS (PARTITION BY symbol ORDER BY session, slot)
),

adjusted AS (
    SELECT
        p.*,
        p.last_close / (
            SELECT coalesce(product(x.ratio ORDER BY x.session), 1)
            FROM splits AS x
            WHERE x.symbol = p.symbol AND x.session > p.last_session AND x.session <= p.session
        ) AS split_last_close
    FROM paired AS p
),

measured AS (
    SELECT
        *,
        CASE
            WHEN $seconds >= 86400 THEN ln(coalesce(adj_close / last_adj_close, close / split_last_close))
            WHEN opens_trading THEN ln(close / first_price)
            WHEN session = last_session AND slot = last_slot + 1 THEN ln(close / last_close)
        END AS ret
    FROM adjusted
)

SELECT
    symbol,
    $frequency AS frequency,
    session,
    slot,
    end_ts AS ts,
    ret,
    CASE WHEN $seconds >= 86400 THEN last_session ELSE session END AS start_session,
    log_range,
    CASE WHEN slot = 0 THEN ln(first_price / split_last_close) END AS gap
FROM measured
WHERE ret IS NOT NULL
ORDER BY symbol, session, slot
