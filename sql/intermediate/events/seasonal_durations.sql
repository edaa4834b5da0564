/*
description: >
  The mean wait by the hour in which it starts, as of each session, from the window before it. A cell with fewer than
  20 waits falls back on its hour over all weekdays, then on the whole day. Models read a log spline through these.
group: events
reads: windows
for_each: duration seasonality
methods: [tod, tod_dow]
grain: study, symbol, method, as_of, weekday, slot
columns:
  study:
  symbol:
  method: VARCHAR! tod or tod_dow.
  as_of:
  weekday: INTEGER 1 for Monday to 7 for Sunday; NULL where the factor holds for every weekday.
  slot: INTEGER! Whole hours from the open.
  factor: DOUBLE! The mean wait, in seconds.
  cell: VARCHAR! What was averaged.
checks:
  positive: factor > 0 AND isfinite(factor)
*/
WITH hours AS (
    SELECT
        session,
        CASE WHEN $method = 'tod_dow' THEN isodow(session) END AS weekday,
        cast(floor(since_open / 3600) AS INTEGER) AS slot,
        sum(fixed_point(seconds)) AS total,
        count(*) AS n
    FROM durations
    GROUP BY ALL
),

observed AS (
    SELECT
        w.as_of,
        h.weekday,
        h.slot,
        sum(h.total) AS total,
        sum(h.n) AS n
    FROM windows AS w
    INNER JOIN hours AS h ON w.session = h.session
    GROUP BY w.as_of, h.weekday, h.slot
),

grid AS (
    SELECT DISTINCT d.as_of, d.weekday, s.slot
    FROM observed AS d
    INNER JOIN observed AS s ON d.as_of = s.as_of
),

chosen AS (
    SELECT
        g.*,
        o.total,
        o.n,
        CASE
            WHEN g.weekday IS NOT NULL AND o.n >= 20 THEN 'weekday and slot'
            WHEN sum(o.n) OVER (PARTITION BY g.as_of, g.slot) >= 20 THEN 'slot'
            ELSE 'day'
        END AS cell
    FROM grid AS g
    LEFT JOIN observed AS o ON g.as_of = o.as_of AND g.weekday IS NOT DISTINCT FROM o.weekday AND g.slot = o.slot
)

SELECT
    $study AS study,
    $symbol AS symbol,
    $method AS method,
    as_of,
    weekday,
    slot,
    cell_mean(cell, total, n, as_of, slot, slot) AS factor,
    cell
FROM chosen
ORDER BY as_of, weekday, slot
