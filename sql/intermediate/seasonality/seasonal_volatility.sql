/*
description: >
  The factor that each slot's returns are divided by, as of each session, from the window before it. This model gives
  tod and tod_dow, the root mean squared return of the slot; the other methods' models add their rows.
group: seasonality
reads: windows
for_each: seasonality
methods: [tod, tod_dow]
grain: study, symbol, method, as_of, weekday, slot
columns:
  study:
  symbol:
  method: VARCHAR! tod, tod_dow, daily_scaled, robust or fff.
  as_of:
  weekday: INTEGER 1 for Monday to 7 for Sunday; NULL where the factor holds for every weekday.
  slot:
  factor: DOUBLE! The slot's typical size of return.
  cell: VARCHAR! What was averaged; coarser than the method asks where returns were too few or all zero.
checks:
  positive: factor > 0 AND isfinite(factor)
*/
WITH squares AS (
    SELECT
        session,
        slot,
        CASE WHEN $method = 'tod_dow' THEN isodow(session) END AS weekday,
        fixed_point(ret * ret / intervals) AS square
    FROM returns
),

cells AS (
    SELECT
        w.as_of,
        r.weekday,
        r.slot,
        r.slot * $seconds // 3600 AS hour_no,
        sum(r.square) AS total,
        count(*) AS n,
        count_if(r.square > 0) AS nonzero
    FROM windows AS w
    INNER JOIN squares AS r ON w.session = r.session
    GROUP BY w.as_of, r.weekday, r.slot
),

chosen AS (
    SELECT
        *,
        finest_cell(nonzero, as_of, weekday, slot, hour_no) AS cell
    FROM cells
)

SELECT
    $study AS study,
    $symbol AS symbol,
    $method AS method,
    as_of,
    weekday,
    slot,
    sqrt(cell_mean(cell, total, n, as_of, slot, hour_no)) AS factor,
    cell
FROM chosen
ORDER BY as_of, weekday, slot
