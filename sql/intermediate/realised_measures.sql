/*
description: Each session's realised variance, bipower variation and semivariances, at each intraday frequency.
group: returns
reads: session
for_each: intraday frequency
grain: symbol, frequency, session
columns:
  symbol:
  frequency:
  session:
  n: BIGINT! The number of returns.
  intervals: BIGINT! The number of slots that they span.
  realised_variance: DOUBLE! The sum of squared returns.
  bipower_variation: DOUBLE π/2 times the sum of products of neighbouring absolute returns; NULL with no neighbours.
  downside_semivariance: DOUBLE! The sum of squared negative returns.
  upside_semivariance: DOUBLE! The sum of squared positive returns.
*/
WITH neighbours AS (
    SELECT
        symbol,
        session,
        ret,
        intervals,
        -- On the scale of this return's span, so that the product stands for all of its slots.
        CASE WHEN break_gap IS NULL THEN lag(ret) OVER w * sqrt(intervals / lag(intervals) OVER w) END AS last_ret
    FROM returns
    WINDOW w AS (PARTITION BY symbol, session ORDER BY slot)
)

SELECT
    symbol,
    $frequency AS frequency,
    session,
    count(*) AS n,
    sum(intervals) AS intervals,
    exact_sum(ret * ret) AS realised_variance,
    pi() / 2 * exact_sum(abs(ret * last_ret)) AS bipower_variation,
    exact_sum(least(ret, 0) * ret) AS downside_semivariance,
    exact_sum(greatest(ret, 0) * ret) AS upside_semivariance
FROM neighbours
GROUP BY symbol, session
ORDER BY symbol, session
