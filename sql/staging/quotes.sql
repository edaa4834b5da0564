/*
description: >
  Two-sided quotes within trading hours. A row with one side takes the other from earlier in its session,
  unless the market is locked at that side's price. The rest are in rejected_rows, each with its reason.
group: cleaned
reads: session
needs: raw_quotes
rejects: quotes
grain: symbol, session, seq
columns:
  symbol:
  session:
  ts: TIMESTAMPTZ! The time of the quote, rounded up to a microsecond.
  ts_ns:
  seq: BIGINT! The quote's place among those loaded for the session.
  bid: DOUBLE! The bid in force.
  ask: DOUBLE! The ask in force.
  mid: DOUBLE! Half way between the bid and the ask.
  bid_size: DOUBLE The quantity bid, if this row gave a bid.
  ask_size: DOUBLE The quantity offered, if this row gave an ask.
  exchange:
checks:
  uncrossed: 0 < bid AND bid <= ask
*/
WITH screened AS (
    SELECT
        q.* EXCLUDE (symbol, irregular),
        s.session,
        CASE
            WHEN q.ts NOT BETWEEN s.open_ts AND s.close_ts THEN 'outside session hours'
            WHEN q.exchange != $exchange THEN 'other exchange'
            WHEN least(q.bid, q.ask) < 0 OR NOT coalesce(greatest(q.bid, q.ask) > 0, FALSE)
                THEN 'zero or negative price'
            WHEN (q.bid > 0 AND q.bid_size <= 0) OR (q.ask > 0 AND q.ask_size <= 0) THEN 'zero or negative size'
            -- Loading leaves irregular NULL only where the conditions are TAQ's letters.
            WHEN
                coalesce(q.irregular, regexp_full_match(q.condition, $taq_quotes))
                OR regexp_full_match(q.condition, $irregular_quotes)
                THEN 'irregular condition'
        END AS row_fault
    FROM raw_quotes AS q
    INNER JOIN session_days AS s ON utc_day(q.ts) = s.day_no AND q.ts >= s.from_ts AND q.ts < s.until_ts
),

carried AS (
    SELECT
        * EXCLUDE (seq),
        row_number() OVER w AS seq,
        last_value(CASE WHEN row_fault IS NULL AND bid > 0 THEN bid END IGNORE NULLS) OVER w AS last_bid,
        last_value(CASE WHEN row_fault IS NULL AND ask > 0 THEN ask END IGNORE NULLS) OVER w AS last_ask,
        last_value(CASE WHEN row_fault IS NULL AND bid > 0 THEN ts_ns END IGNORE NULLS) OVER w AS bid_ns,
        last_value(CASE WHEN row_fault IS NULL AND ask > 0 THEN ts_ns END IGNORE NULLS) OVER w AS ask_ns,
        first_value(CASE WHEN row_fault IS NULL THEN ts_ns END IGNORE NULLS) OVER w AS first_ns
    FROM screened
    WINDOW w AS (PARTITION BY session ORDER BY ts_ns, screened.seq ROWS UNBOUNDED PRECEDING)
),

-- At a price limit one side is gone. The side that is left is the price, once it has passed the other's last quote.
paired AS (
    SELECT
        *,
        coalesce(
            (coalesce(bid, 0) = 0 OR coalesce(ask, 0) = 0) AND CASE
                WHEN last_bid IS NULL OR last_ask IS NULL THEN ts_ns - first_ns >= 300e9
                ELSE last_bid > last_ask AND ts_ns - least(bid_ns, ask_ns) >= 5e9
            END,
            FALSE
        ) AS locked,
        CASE WHEN locked THEN greatest(bid, ask) ELSE last_bid END AS best_bid,
        CASE WHEN locked THEN greatest(bid, ask) ELSE last_ask END AS best_ask,
        (best_bid + best_ask) / 2 AS mid,
        (best_ask - best_bid) / mid AS spread,
        coalesce(row_fault, CASE
            WHEN mid IS NULL THEN 'one-sided quote'
            WHEN best_bid > best_ask THEN 'crossed quote'
            WHEN spread > $max_spread THEN 'absurd spread'
        END) AS fault,
        CASE WHEN fault IS NULL AND NOT locked THEN cast(spread * 1e9 AS BIGINT) END AS whole_spread
    FROM carried
),

judged AS (
    SELECT
        *,
        coalesce(fault, CASE
            WHEN
                spread > 0.001 AND count(whole_spread) OVER w > 10
                AND whole_spread > 50 * (sum(whole_spread) OVER w - whole_spread) / (count(whole_spread) OVER w - 1)
                THEN 'absurd spread'
            WHEN is_outlier(
                mid, lag(mid, 1) OVER w, lag(mid, 2) OVER w, lag(mid, 3) OVER w, lag(mid, 4) OVER w,
                outlier_tolerance($outlier_move, ts_ns - lag(ts_ns) OVER w)
            ) THEN 'outlier'
        END) AS reason
    FROM paired
    WINDOW w AS (PARTITION BY session, fault IS NULL ORDER BY seq ROWS UNBOUNDED PRECEDING)
)

SELECT
    $symbol AS symbol,
    session,
    ts,
    ts_ns,
    seq,
    best_bid AS bid,
    best_ask AS ask,
    mid,
    CASE WHEN judged.bid > 0 THEN bid_size END AS bid_size,
    CASE WHEN judged.ask > 0 THEN ask_size END AS ask_size,
    exchange,
    reason,
    CASE WHEN reason IS NOT NULL THEN source END AS source,
    CASE
        WHEN reason IS NOT NULL THEN concat_ws(
            ' ', 'bid=' || judged.bid, 'ask=' || judged.ask, 'bid_size=' || judged.bid_size,
            'ask_size=' || judged.ask_size, 'exchange=' || exchange, 'condition=' || condition
        )
    END AS row_text
FROM judged
ORDER BY session, seq
