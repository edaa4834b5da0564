description: Moments and extremes as the sample grows. A moment that never settles may not exist.
group: diagnostics
grain: study, symbol, series, model, method, period, n
columns:
  study:
  symbol:
  series:
  model: VARCHAR The model whose residuals these are; NULL for the other series.
  method: VARCHAR The seasonal method taken out; NULL for raw returns.
  period:
  n: BIGINT! The number of observations so far.
  mean: DOUBLE Their mean.
  variance: DOUBLE Their variance.
  skewness: DOUBLE Their skewness.
  kurtosis: DOUBLE Their kurtosis; 3 for a normal law.
  minimum: DOUBLE The lowest.
  maximum: DOUBLE The highest.
  last_session:
