description: Each test of each model's VaR and ES, and of time-at-risk, by period.
group: backtests
grain: study, symbol, model, period, level, side, test
columns:
  study:
  symbol:
  model:
  period:
  level:
  side: VARCHAR! long or short; or time, for time-at-risk, where a hit is a longer wait.
  test: VARCHAR! The test's name.
  statistic: DOUBLE Its statistic.
  p_value: DOUBLE Its p-value; a small one speaks against the model.
  n: BIGINT! The number of forecasts tested.
  hits: BIGINT! The number of breaches among them.
  method: VARCHAR How the p-value was found, such as asymptotic, exact or monte_carlo.
  reason: VARCHAR Why a number is NULL, or what to know when reading it.
  result: VARCHAR The outcome in a word, for tests that have one, such as the traffic light.
checks:
  probability: p_value BETWEEN 0 AND 1
  finite: isfinite(statistic)
