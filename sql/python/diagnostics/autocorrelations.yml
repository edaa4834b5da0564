description: Autocorrelations of absolute values, over 30 sessions of lags.
group: diagnostics
grain: study, symbol, series, model, method, period, lag
columns:
  study:
  symbol:
  series:
  model: VARCHAR The model whose residuals these are; NULL for the other series.
  method: VARCHAR The seasonal method taken out; NULL for raw returns.
  period:
  lag: BIGINT! The lag, in observations.
  lag_sessions: DOUBLE! The lag in sessions of the usual length.
  autocorrelation: DOUBLE The autocorrelation.
  last_session:
