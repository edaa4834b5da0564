/*
description: For each slot, the mean of ln(squared return / its day's mean square), which the Fourier form is fitted to.
group: seasonality
reads: windows
for_each: seasonality
methods: [fff]
grain: study, symbol, as_of, slot
columns:
  study:
  symbol:
  as_of:
  slot:
  n: BIGINT! The number of non-zero returns.
  mean_log_square: DOUBLE The mean over them; NULL if there are none.
  mean_square: DOUBLE! The mean of all the slot's squared returns.
*/
WITH logs AS (
    SELECT
        r.session,
        r.slot,
        fixed_point(r.ret * r.ret / r.intervals) AS square,
        CASE
            WHEN square > 0 THEN fixed_point(ln(r.ret * r.ret / r.intervals * m.intervals / m.realised_variance))
        END AS log_square
    FROM returns AS r
    INNER JOIN realised_measures AS m ON r.session = m.session
)

SELECT
    $study AS study,
    $symbol AS symbol,
    w.as_of,
    r.slot,
    count(r.log_square) AS n,
    floating_point(sum(r.log_square)) / count(r.log_square) AS mean_log_square,
    floating_point(sum(r.square)) / count(*) AS mean_square
FROM windows AS w
INNER JOIN logs AS r ON w.session = r.session
GROUP BY w.as_of, r.slot
ORDER BY w.as_of, r.slot
