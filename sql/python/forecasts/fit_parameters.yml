description: The estimates of every refit, the tails' included.
group: forecasts
grain: study, symbol, model, session, observation, parameter
columns:
  study:
  symbol:
  model:
  session: DATE! The session of the first target that the fit forecasts.
  observation: BIGINT! That target's place among the session's observations, from 0.
  origin_ts:
  parameter: VARCHAR! Its name, such as alpha or xi_long.
  value: DOUBLE The estimate, for the deseasonalised series.
  std_error: DOUBLE Its robust standard error, at each month's first refit.
