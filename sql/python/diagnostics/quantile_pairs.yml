description: Sample quantiles beside the normal law's, for QQ plots.
group: diagnostics
grain: study, symbol, series, model, method, period, probability
columns:
  study:
  symbol:
  series:
  model: VARCHAR The model whose residuals these are; NULL for the other series.
  method: VARCHAR The seasonal method taken out; NULL for raw returns.
  period:
  probability: DOUBLE! The quantile's probability.
  normal_quantile: DOUBLE! The standard normal quantile.
  sample_quantile: DOUBLE! The sample's.
  last_session:
