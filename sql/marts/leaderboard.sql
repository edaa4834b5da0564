/*
description: Each study's models ranked by FZ0 loss on the targets that they all forecast, with a verdict in words.
group: backtests
reads: periods
for_each: study
grain: study, symbol, model, period, level, side
columns:
  study:
  symbol:
  model:
  period:
  level:
  side:
  rank: INTEGER! 1 for the lowest FZ0 loss. Models without one come last, by quantile loss.
  n: BIGINT! The number of targets compared.
  hits: BIGINT! The number of breaches.
  hit_rate: DOUBLE! hits / n; near level for a right model.
  quantile_loss: DOUBLE! The mean quantile loss.
  fz0_loss: DOUBLE The mean FZ0 loss; NULL if any target has no positive ES.
  lopez_loss: DOUBLE! The sum of López's loss.
  in_confidence_set: BOOLEAN Whether the model is in the 90% model confidence set; NULL with too few targets.
  dm_statistic: DOUBLE Diebold and Mariano's statistic against the best model.
  dm_p_value: DOUBLE Its two-sided p-value.
  passes_coverage: BOOLEAN Whether conditional coverage holds at 5%; NULL with too few observations.
  verdict: VARCHAR! passes, or what failed.
*/
WITH losses AS (
    SELECT
        s.symbol,
        s.model,
        p.period,
        s.level,
        s.side,
        cast(sum(s.n) AS BIGINT) AS n,
        cast(sum(s.hits) AS BIGINT) AS hits,
        sorted_sum(s.quantile_loss) / sum(s.n) AS quantile_loss,
        CASE WHEN count(s.fz0_loss) = count(*) THEN sorted_sum(s.fz0_loss) / sum(s.n) END AS fz0_loss,
        sorted_sum(s.lopez_loss) AS lopez_loss
    FROM loss_sums AS s
    INNER JOIN periods AS p ON s.symbol = p.symbol AND s.session BETWEEN p.first_session AND p.last_session
    GROUP BY s.symbol, s.model, p.period, s.level, s.side
),

tested AS (
    SELECT
        symbol,
        model,
        period,
        level,
        side,
        max(n) * level AS expected,
        max(hits) AS hits,
        -- Forecasts that overlap count for fewer, and most tests read only some of them.
        count(*) FILTER (WHERE test = 'binomial' AND result = 'too few observations') > 0 AS few_apart,
        any_value(n) FILTER (WHERE test = 'conditional_coverage') * level AS conditional_expected,
        any_value(p_value) FILTER (WHERE test = 'binomial') AS coverage_p,
        -- The independence test is two-sided, and evenly spread breaches are not a cluster.
        min(p_value) FILTER (
            WHERE test = 'weibull_duration' OR (test = 'independence' AND result = 'clustered')
        ) AS clustering_p,
        any_value(p_value) FILTER (WHERE test = 'conditional_coverage') AS conditional_p,
        any_value(p_value) FILTER (WHERE test = 'acerbi_szekely_z1') AS shortfall_p
    FROM backtests
    GROUP BY symbol, model, period, level, side
),

-- Each test at 2%, so that together they fault about one right model in twenty.
judged AS (
    SELECT
        *,
        nullif(concat_ws(
            '; ',
            CASE WHEN coverage_p < 0.02 AND hits > expected THEN 'too many breaches' END,
            CASE WHEN coverage_p < 0.02 AND hits < expected THEN 'too few breaches' END,
            CASE WHEN clustering_p < 0.02 THEN 'breaches cluster' END,
            CASE WHEN shortfall_p < 0.02 THEN 'ES too small' END
        ), '') AS failed
    FROM tested
)

SELECT
    $study AS study,
    l.symbol,
    l.model,
    l.period,
    l.level,
    l.side,
    rank() OVER (
        PARTITION BY l.symbol, l.period, l.level, l.side ORDER BY l.fz0_loss NULLS LAST, l.quantile_loss
    ) AS rank,
    l.n,
    l.hits,
    l.hits / l.n AS hit_rate,
    l.quantile_loss,
    l.fz0_loss,
    l.lopez_loss,
    c.in_confidence_set,
    c.dm_statistic,
    c.dm_p_value,
    CASE WHEN j.conditional_p < 0.05 OR j.conditional_expected >= 5 THEN j.conditional_p >= 0.05 END AS passes_coverage,
    coalesce(
        nullif(concat_ws('; ', j.failed, CASE WHEN l.fz0_loss IS NULL THEN 'no usable ES' END), ''),
        CASE WHEN j.expected < 5 OR j.few_apart THEN 'too few observations' ELSE 'passes' END
    ) AS verdict
FROM losses AS l
INNER JOIN judged AS j
    ON l.symbol = j.symbol AND l.model = j.model AND l.period = j.period AND l.level = j.level AND l.side = j.side
LEFT JOIN model_comparisons AS c
    ON l.symbol = c.symbol AND l.model = c.model AND l.period = c.period AND l.level = c.level AND l.side = c.side
ORDER BY l.symbol, l.period, l.level, l.side, rank, l.model
