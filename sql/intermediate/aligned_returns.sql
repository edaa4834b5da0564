/*
description: >
  Each instrument of a portfolio from one of the book's valuations to the next, in the book's currency, with what the
  models read in its place where it has no prices. No price is used before its time.
group: portfolios
reads: instruments
for_each: portfolio frequency
grain: portfolio, frequency, session, slot, symbol
columns:
  portfolio:
  frequency:
  session:
  slot:
  ts: TIMESTAMPTZ! The time of the valuation.
  intervals: INTEGER! The slots, or sessions, since the valuation before.
  start_session: DATE! The session of the valuation before.
  symbol:
  local_ret: DOUBLE The log return in the instrument's own currency; NULL if it had no new price.
  ret: DOUBLE! The log return in the book's currency, which makes the P&L; 0 if no price or rate was new.
  log_range: DOUBLE ln(high / low) of the instrument's own price.
  gap: DOUBLE The log move of its own price overnight.
  is_stale: BOOLEAN! Whether the instrument, or a rate that converts it, had no new price.
  proxy: VARCHAR What stands in for the return, if anything. It is a symbol, peers, simulated peers or local currency.
  peer: VARCHAR Under peers, the instrument whose turn it was.
  model_ret: DOUBLE The log return that the models read; NULL if it needs a proxy and there is none.
checks:
  finite: isfinite(ret) AND isfinite(model_ret)
*/
WITH placed AS (
    SELECT m.symbol AS leg, v.row_no, m.ret, m.log_range, m.gap
    FROM leg_returns AS m
    ASOF JOIN valuations AS v ON m.ts <= v.ts
    WHERE m.ts > v.from_ts
),

converted AS (
    SELECT
        l.symbol,
        p.row_no,
        sorted_sum(l.sign * p.ret) AS ret,
        list_sum(list_sort(list(p.ret) FILTER (WHERE l.is_own))) AS local_ret,
        max(p.log_range) FILTER (WHERE l.is_own) AS log_range,
        max(p.gap) FILTER (WHERE l.is_own) AS gap,
        bit_count(bit_or(l.leg_bit)) = max(l.n_legs) AS is_fresh
    FROM placed AS p
    INNER JOIN legs AS l ON p.leg = l.leg
    GROUP BY l.symbol, p.row_no
),

dated AS (
    SELECT
        i.symbol,
        v.row_no,
        v.day_no,
        c.local_ret,
        c.log_range,
        c.gap,
        coalesce(c.ret, 0) AS ret,
        NOT coalesce(c.is_fresh, FALSE) AS is_stale,
        coalesce(c.local_ret IS NOT NULL AND v.session > i.held_after, FALSE) AS is_peer,
        last_value(CASE WHEN c.local_ret IS NOT NULL THEN v.row_no END IGNORE NULLS) OVER earlier AS priced_row,
        last_value(CASE WHEN c.local_ret IS NOT NULL THEN v.day_no END IGNORE NULLS) OVER earlier AS priced_day,
        last_value(CASE WHEN c.is_fresh THEN v.day_no END IGNORE NULLS) OVER earlier AS fresh_day,
        lag(v.day_no) OVER earlier AS day_before
    FROM instruments AS i
    CROSS JOIN valuations AS v
    LEFT JOIN converted AS c ON i.symbol = c.symbol AND v.row_no = c.row_no
    WINDOW earlier AS (PARTITION BY i.symbol ORDER BY v.row_no ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING)
),

marked AS (
    SELECT
        * EXCLUDE (priced_row, priced_day, fresh_day, day_before),
        local_ret IS NULL AND coalesce(day_no - priced_day > $patience, TRUE) AS is_unpriced,
        is_stale AND coalesce(day_no - fresh_day > $patience, TRUE) AS lacks_a_leg,
        -- The move over a long pause has had proxies in its place, so it counts on the scale of one interval.
        ret / CASE WHEN day_before - priced_day > $patience THEN sqrt(row_no - priced_row) ELSE 1 END AS paced_ret
    FROM dated
),

priced AS (
    SELECT symbol, row_no, ret, is_peer
    FROM marked
    WHERE NOT is_unpriced
),

unpriced AS (
    SELECT
        m.symbol,
        m.row_no,
        i.proxy,
        -- In the order that they were first held, so that a later purchase takes no one's turn.
        row_number() OVER (PARTITION BY m.row_no ORDER BY i.held_after, m.symbol) AS place
    FROM marked AS m
    INNER JOIN instruments AS i ON m.symbol = i.symbol
    WHERE m.is_unpriced
),

peers AS (
    SELECT m.row_no, m.symbol, m.ret, row_number() OVER (PARTITION BY m.row_no ORDER BY m.symbol) - 1 AS turn
    FROM priced AS m
    SEMI JOIN unpriced AS u ON m.row_no = u.row_no
    WHERE m.is_peer
),

-- The spread takes in the error of the mean, so that it is not zero even with one peer.
pooled AS (
    SELECT
        row_no,
        count(*) AS n_peers,
        exact_sum(ret) / n_peers AS mean_ret,
        sqrt(greatest(exact_sum(ret * ret) / n_peers - mean_ret * mean_ret * (1 - 1 / n_peers), 0)) AS spread
    FROM peers
    GROUP BY row_no
),

-- Too few peers would cancel the position, or give two positions one return. Then the sign about their mean is
-- simulated: it is as good as random, and is fixed by the symbol and the time.
proxied AS (
    SELECT
        u.symbol,
        u.row_no,
        CASE WHEN named.symbol IS NULL THEN p.symbol END AS peer,
        coalesce(named.symbol, CASE WHEN p.symbol IS NULL THEN 'simulated peers' ELSE 'peers' END) AS proxy,
        coalesce(
            named.ret, p.ret, a.mean_ret + a.spread * CASE WHEN md5(u.symbol || epoch_us(v.ts)) < '8' THEN 1 ELSE -1 END
        ) AS ret
    FROM unpriced AS u
    INNER JOIN valuations AS v ON u.row_no = v.row_no
    LEFT JOIN priced AS named ON u.proxy = named.symbol AND u.row_no = named.row_no
    LEFT JOIN pooled AS a ON u.row_no = a.row_no
    LEFT JOIN peers AS p
        ON
            u.row_no = p.row_no
            AND p.turn = CASE
                WHEN a.n_peers >= greatest(u.place, 3)
                    THEN (v.session - DATE '0001-01-01' + v.slot + u.place) % a.n_peers
            END
)

SELECT
    $symbol AS portfolio,
    $frequency AS frequency,
    v.session,
    v.slot,
    v.ts,
    v.intervals,
    v.start_session,
    m.symbol,
    m.local_ret,
    m.ret,
    m.log_range,
    m.gap,
    m.is_stale,
    coalesce(p.proxy, CASE WHEN m.lacks_a_leg THEN 'local currency' END) AS proxy,
    p.peer,
    CASE WHEN m.is_unpriced THEN p.ret ELSE m.paced_ret END AS model_ret
FROM marked AS m
INNER JOIN valuations AS v ON m.row_no = v.row_no
LEFT JOIN proxied AS p ON m.symbol = p.symbol AND m.row_no = p.row_no
ORDER BY m.row_no, m.symbol
