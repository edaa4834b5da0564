description: Moments, extremes, and tests of normality, symmetry, dependence and a unit root.
group: diagnostics
grain: study, symbol, series, model, method, period, measure
columns:
  study:
  symbol:
  series:
  model: VARCHAR The model whose residuals these are; NULL for the other series.
  method: VARCHAR The seasonal method taken out; NULL for raw returns.
  period:
  measure: VARCHAR! The measure or test.
  statistic: DOUBLE Its value.
  p_value: DOUBLE Its p-value, for a test.
  n: BIGINT! The number of observations.
  reason: VARCHAR Why a number is NULL, or what was left out of it.
  last_session:
