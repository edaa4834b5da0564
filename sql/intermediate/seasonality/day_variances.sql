/*
description: >
  A forecast of each session's mean squared return, made before its open. It weighs the last session by 0.40, the mean
  of the last 5 by 0.35 and the mean of the last 22 by 0.25.
group: seasonality
reads: windows
window: 22
for_each: seasonality
methods: [daily_scaled]
grain: study, symbol, as_of
columns:
  study:
  symbol:
  as_of:
  variance: DOUBLE! The forecast variance of an average slot; 1 after 22 sessions with no move.
checks:
  positive: variance > 0
*/
WITH weighted AS (
    SELECT
        w.as_of,
        m.realised_variance / m.intervals AS mean_square,
        CASE WHEN w.age = 1 THEN 0.40e0 ELSE 0 END + CASE WHEN w.age <= 5 THEN 0.35e0 / 5 ELSE 0 END + 0.25e0 / 22
            AS weight
    FROM windows AS w
    INNER JOIN realised_measures AS m ON w.session = m.session
)

SELECT
    $study AS study,
    $symbol AS symbol,
    as_of,
    coalesce(nullif(exact_sum(weight * mean_square), 0) / exact_sum(weight), 1) AS variance
FROM weighted
GROUP BY as_of
ORDER BY as_of
