/*
description: Each forecast's losses, on the targets that all the study's models forecast.
group: backtests
reads: so far
for_each: study
grain: study, symbol, model, level, side, target_no
columns:
  study:
  symbol:
  model:
  level:
  side:
  session:
  target_ts:
  target_no: BIGINT! The target's place among those compared, from 1.
  hit:
  quantile_loss: DOUBLE! (hit - level) times (loss - VaR).
  fz0_loss: DOUBLE The joint loss of VaR and ES; NULL unless the ES is positive.
  lopez_loss: DOUBLE! 1 + (loss - VaR)² on a hit, else 0; in money if the study has a position.
checks:
  not_negative: quantile_loss >= 0 AND lopez_loss >= 0
*/
-- Horizons that end together, as at a close, differ in their origins. Events can share one, and differ in their ends.
WITH made AS (
    SELECT
        symbol, model, level, side, session, target_ts, epoch_ns(origin_ts) AS key_ns, hit, ret, value_at_risk,
        expected_shortfall
    FROM forecasts
    UNION ALL
    SELECT
        symbol, model, level, side, session, target_ts, target_ns AS key_ns, hit, ret, value_at_risk,
        expected_shortfall
    FROM event_forecasts
),

-- A track is one model's forecasts at one level and side.
shared AS (
    SELECT
        m.symbol,
        m.key_ns,
        e.n_rows // $tracks + row_number() OVER (PARTITION BY m.symbol ORDER BY m.key_ns) AS target_no
    FROM made AS m
    INNER JOIN earlier AS e ON m.symbol = e.symbol
    GROUP BY m.symbol, m.key_ns, e.n_rows
    HAVING count(*) = $tracks
),

compared AS (
    SELECT
        m.*,
        s.target_no,
        loss_of(m.ret, m.side) AS loss
    FROM made AS m
    INNER JOIN shared AS s ON m.symbol = s.symbol AND m.key_ns = s.key_ns
)

SELECT
    $study AS study,
    symbol,
    model,
    level,
    side,
    session,
    target_ts,
    target_no,
    hit,
    quantile_loss(loss, value_at_risk, level) AS quantile_loss,
    fz0_loss(loss, value_at_risk, expected_shortfall, level) AS fz0_loss,
    lopez_loss(
        coalesce(in_money(loss, $position, side), loss),
        coalesce(in_money(value_at_risk, $position, side), value_at_risk)
    ) AS lopez_loss
FROM compared
ORDER BY symbol, date_trunc('month', session), model, level, side, target_no
