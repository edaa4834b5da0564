/*
description: >
  The prices that moves are measured from: the first after each open or break, then each that is at least the
  threshold from the one before. They are mids, or trade prices in a session with no quotes; the last of each stamp.
group: events
reads: session
for_each: threshold
grain: symbol, threshold, ts_ns
columns:
  symbol:
  threshold:
  session:
  after_break: BOOLEAN! Whether the session's first break has passed.
  stretch: INTEGER! How many of its breaks have passed.
  ts: TIMESTAMPTZ! The time.
  ts_ns:
  price: DOUBLE! The mid or trade price.
*/
WITH RECURSIVE ticks AS (
    SELECT session, ts, ts_ns, seq, mid AS price FROM quotes
    UNION ALL
    SELECT t.session, t.ts, t.ts_ns, t.seq, t.price
    FROM trades AS t
    WHERE t.session NOT IN (SELECT DISTINCT q.session FROM quotes AS q)
),

settled AS (
    SELECT
        t.session,
        s.stretch,
        t.ts,
        t.ts_ns,
        t.price
    FROM ticks AS t
    INNER JOIN stretches AS s ON t.session = s.session AND t.ts BETWEEN s.open_ts AND s.close_ts
    QUALIFY t.ts_ns IS DISTINCT FROM lead(t.ts_ns) OVER (PARTITION BY t.session ORDER BY t.seq)
),

changes AS (
    SELECT *
    FROM settled
    QUALIFY price IS DISTINCT FROM lag(price) OVER (PARTITION BY session, stretch ORDER BY ts_ns)
),

numbered AS MATERIALIZED (
    SELECT
        *,
        row_number() OVER (PARTITION BY session, stretch ORDER BY ts_ns) - 1 AS tick_no
    FROM changes
),

blocks AS MATERIALIZED (
    SELECT
        session,
        stretch,
        tick_no // 256 AS block_no,
        list(price ORDER BY tick_no) AS prices
    FROM numbered
    GROUP BY session, stretch, block_no
),

-- Every session at once, each step looking through the rest of one block for the next event.
search (session, stretch, tick_no, anchor, found) AS (
    SELECT session, stretch, tick_no, price, TRUE FROM numbered
    WHERE tick_no = 0
    UNION ALL
    SELECT
        session,
        stretch,
        coalesce(tick_no + ahead, (block_no + 1) * 256 - 1),
        coalesce(rest[ahead], anchor),
        ahead IS NOT NULL
    FROM (
        SELECT
            s.*,
            b.block_no,
            b.prices[(s.tick_no + 1) % 256 + 1:] AS rest,
            -- A move of exactly the threshold may come out a little short in binary.
            list_position(list_transform(rest, LAMBDA p: abs(p - s.anchor) >= $threshold * (1 - 1e-7)), TRUE) AS ahead
        FROM search AS s
        INNER JOIN blocks AS b
            ON s.session = b.session AND s.stretch = b.stretch AND (s.tick_no + 1) // 256 = b.block_no
    ) AS looked
)

SELECT
    $symbol AS symbol,
    $threshold AS threshold,
    n.session,
    n.stretch > 0 AS after_break,
    n.stretch,
    n.ts,
    n.ts_ns,
    n.price
FROM numbered AS n
INNER JOIN search AS s ON n.session = s.session AND n.stretch = s.stretch AND n.tick_no = s.tick_no
WHERE s.found
ORDER BY n.ts_ns
