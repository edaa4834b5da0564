/*
description: >
  Engle and Sokalska's factors, added to seasonal_volatility: the forecast of the day's variance times the slot's mean
  share of each day's realised variance.
group: seasonality
into: seasonal_volatility
reads: windows
for_each: seasonality
methods: [daily_scaled]
*/
WITH shares AS (
    SELECT
        r.session,
        r.slot,
        fixed_point(r.ret * r.ret / r.intervals * m.intervals / nullif(m.realised_variance, 0)) AS share
    FROM returns AS r
    INNER JOIN realised_measures AS m ON r.session = m.session
),

cells AS (
    SELECT
        w.as_of,
        r.slot,
        r.slot * $seconds // 3600 AS hour_no,
        sum(r.share) AS total,
        count(r.share) AS n,
        count(*) FILTER (WHERE r.share > 0) AS nonzero
    FROM windows AS w
    INNER JOIN shares AS r ON w.session = r.session
    GROUP BY w.as_of, r.slot
),

chosen AS (
    SELECT
        c.*,
        d.variance,
        finest_cell(c.nonzero, c.as_of, NULL, c.slot, c.hour_no) AS cell
    FROM cells AS c
    INNER JOIN day_variances AS d ON c.as_of = d.as_of
)

SELECT
    $study AS study,
    $symbol AS symbol,
    $method AS method,
    as_of,
    NULL AS weekday,
    slot,
    sqrt(variance * cell_mean(cell, total, n, as_of, slot, hour_no)) AS factor,
    cell
FROM chosen
ORDER BY as_of, slot
