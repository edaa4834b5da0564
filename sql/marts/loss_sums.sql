/*
description: >
  forecast_losses added up over each month, or over each piece of a month that a study's own period cuts. The
  leaderboard adds these, so a new day sums only its own month again.
group: backtests
reads: session
for_each: study
grain: study, symbol, model, level, side, session
columns:
  study:
  symbol:
  model:
  level:
  side:
  session: DATE! The first session that is added.
  n: BIGINT! The number of targets.
  hits: BIGINT! The number of breaches.
  quantile_loss: DOUBLE! The sum of their quantile losses.
  fz0_loss: DOUBLE The sum of their FZ0 losses; NULL if any has none.
  lopez_loss: DOUBLE! The sum of their López losses.
*/
WITH pieces AS (
    SELECT
        d.symbol,
        d.session,
        date_trunc('month', d.session) AS month_start,
        count_if(p.first_session <= d.session) + count_if(p.last_session < d.session) AS edges_passed
    FROM (SELECT DISTINCT symbol, session FROM forecast_losses) AS d
    INNER JOIN periods AS p ON d.symbol = p.symbol
    GROUP BY d.symbol, d.session
)

SELECT
    $study AS study,
    l.symbol,
    l.model,
    l.level,
    l.side,
    min(l.session) AS session,
    count(*) AS n,
    cast(count_if(l.hit) AS BIGINT) AS hits,
    sorted_sum(l.quantile_loss) AS quantile_loss,
    CASE WHEN count(l.fz0_loss) = count(*) THEN sorted_sum(l.fz0_loss) END AS fz0_loss,
    sorted_sum(l.lopez_loss) AS lopez_loss
FROM forecast_losses AS l
INNER JOIN pieces AS p ON l.symbol = p.symbol AND l.session = p.session
GROUP BY l.symbol, l.model, l.level, l.side, p.month_start, p.edges_passed
ORDER BY l.symbol, min(l.session), l.model, l.level, l.side
