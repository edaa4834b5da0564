/*
description: >
  Boudt, Croux and Laurent's factors, added to seasonal_volatility: the weighted standard deviation of returns scaled
  by their day's bipower variation. A return has no weight if the slot's shortest half marks it as a jump.
group: seasonality
into: seasonal_volatility
reads: windows
for_each: seasonality
methods: [robust]
*/
WITH days AS (
    SELECT
        session,
        coalesce(nullif(bipower_variation, 0), nullif(realised_variance, 0)) / intervals AS variance
    FROM realised_measures
),

samples AS (
    SELECT
        w.as_of,
        r.slot,
        list_sort(list(coalesce(r.ret / sqrt(d.variance * r.intervals), 0))) AS scaled,
        count(*) // 2 AS half
    FROM windows AS w
    INNER JOIN returns AS r ON w.session = r.session
    INNER JOIN days AS d ON w.session = d.session
    GROUP BY w.as_of, r.slot
),

halves AS (
    SELECT
        *,
        list_min(list_transform(
            list_zip(list_slice(scaled, 1, len(scaled) - half), list_slice(scaled, half + 1, -1)),
            LAMBDA ends: ends[2] - ends[1]
        )) AS shortest_half
    FROM samples
),

-- 6.635 is the 99% point of χ²(1). A slot whose shortest half is all zeros has no scale to judge by, and keeps all.
kept AS (
    SELECT
        as_of,
        slot,
        unnest(scaled) AS x,
        6.635 * nullif(shortest_half * shortest_half, 0) / floating_point(
            sum(fixed_point(shortest_half * shortest_half)) OVER (PARTITION BY as_of)
        ) * count(*) OVER (PARTITION BY as_of) AS cutoff
    FROM halves
),

cells AS (
    SELECT
        as_of,
        slot,
        slot * $seconds // 3600 AS hour_no,
        sum(fixed_point(x * x)) FILTER (WHERE cutoff IS NULL OR x * x <= cutoff) AS total,
        count(*) FILTER (WHERE cutoff IS NULL OR x * x <= cutoff) AS n,
        count(*) FILTER (WHERE x != 0 AND (cutoff IS NULL OR x * x <= cutoff)) AS nonzero
    FROM kept
    GROUP BY as_of, slot
),

chosen AS (
    SELECT
        *,
        finest_cell(nonzero, as_of, NULL, slot, hour_no) AS cell
    FROM cells
),

shapes AS (
    SELECT
        *,
        cell_mean(cell, total, n, as_of, slot, hour_no) AS shape
    FROM chosen
),

sizes AS (
    SELECT
        w.as_of,
        coalesce(exact_sum(d.variance) / count(d.variance), 1) AS variance
    FROM windows AS w
    INNER JOIN days AS d ON w.session = d.session
    GROUP BY w.as_of
)

SELECT
    $study AS study,
    $symbol AS symbol,
    $method AS method,
    s.as_of,
    NULL AS weekday,
    s.slot,
    sqrt(z.variance * s.shape * count(*) OVER a / floating_point(sum(fixed_point(s.shape)) OVER a)) AS factor,
    s.cell
FROM shapes AS s
INNER JOIN sizes AS z ON s.as_of = z.as_of
WINDOW a AS (PARTITION BY s.as_of)
ORDER BY s.as_of, s.slot
