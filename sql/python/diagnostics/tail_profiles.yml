description: The mean excess function and Hill estimates of each side's losses.
group: diagnostics
grain: study, symbol, series, model, method, period, side, exceedances
columns:
  study:
  symbol:
  series:
  model: VARCHAR The model whose residuals these are; NULL for the other series.
  method: VARCHAR The seasonal method taken out; NULL for raw returns.
  period:
  side:
  exceedances: BIGINT! How many losses are above the threshold.
  threshold: DOUBLE The threshold, in the series' units.
  mean_excess: DOUBLE Their mean distance above it.
  hill: DOUBLE Hill's estimate of the tail's shape.
  last_session:
