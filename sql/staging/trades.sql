/*
description: Regular trades within trading hours. The rest are in rejected_rows, each with its reason.
group: cleaned
reads: session
needs: raw_trades
rejects: trades
grain: symbol, session, seq
columns:
  symbol:
  session:
  ts: TIMESTAMPTZ! The time of the trade, rounded up to a microsecond.
  ts_ns:
  seq: BIGINT! The trade's place among those loaded for the session.
  price: DOUBLE! The price.
  size:
  exchange:
  condition:
checks:
  positive: price > 0 AND size > 0
*/
WITH screened AS (
    SELECT
        t.* EXCLUDE (seq),
        s.session,
        row_number() OVER (PARTITION BY s.session ORDER BY t.ts_ns, t.seq) AS seq,
        CASE
            WHEN t.ts NOT BETWEEN s.open_ts AND s.close_ts THEN 'outside session hours'
            WHEN t.exchange != $exchange THEN 'other exchange'
            WHEN NOT coalesce(t.price > 0 AND isfinite(t.price), FALSE) THEN 'zero or negative price'
            WHEN t.size <= 0 THEN 'zero or negative size'
            WHEN t.correction != 0 THEN 'corrected trade'
            -- Loading leaves irregular NULL only where the conditions are TAQ's letters.
            WHEN
                coalesce(t.irregular, regexp_full_match(t.condition, $taq_trades))
                OR regexp_full_match(t.condition, $irregular_trades)
                THEN 'irregular condition'
        END AS fault
    FROM raw_trades AS t
    INNER JOIN session_days AS s ON utc_day(t.ts) = s.day_no AND t.ts >= s.from_ts AND t.ts < s.until_ts
),

judged AS (
    SELECT
        *,
        coalesce(fault, CASE
            WHEN is_outlier(
                price, lag(price, 1) OVER w, lag(price, 2) OVER w, lag(price, 3) OVER w, lag(price, 4) OVER w,
                outlier_tolerance($outlier_move, ts_ns - lag(ts_ns) OVER w)
            ) THEN 'outlier'
        END) AS reason
    FROM screened
    WINDOW w AS (PARTITION BY session, fault IS NULL ORDER BY seq)
)

SELECT
    $symbol AS symbol,
    session,
    ts,
    ts_ns,
    seq,
    price,
    size,
    exchange,
    condition,
    reason,
    CASE WHEN reason IS NOT NULL THEN source END AS source,
    CASE
        WHEN reason IS NOT NULL THEN concat_ws(
            ' ', 'price=' || price, 'size=' || size, 'exchange=' || exchange, 'condition=' || condition,
            'correction=' || correction
        )
    END AS row_text
FROM judged
ORDER BY session, seq
