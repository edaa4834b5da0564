description: VaR, ES and time-at-risk for each price event, made when its wait began, beside what happened.
group: forecasts
grain: study, symbol, model, target_ns, level, side
columns:
  study:
  symbol:
  model:
  threshold:
  session:
  slot: INTEGER! Whole hours from the open to the start of the wait.
  origin_ts:
  target_ts:
  target_ns: BIGINT! target_ts in nanoseconds since 1970.
  level:
  side:
  value_at_risk:
  expected_shortfall:
  mu:
  sigma:
  seasonal_factor: DOUBLE! The seasonal duration at the start of the wait.
  ret:
  hit:
  pit:
  expected_seconds: DOUBLE The expected wait.
  time_at_risk: DOUBLE The wait, in seconds, that is exceeded with probability level.
  seconds: DOUBLE! The real wait.
  fit_ts:
  status:
checks:
  looks_ahead_only: fit_ts <= origin_ts AND origin_ts <= target_ts
  finite: isfinite(value_at_risk) AND isfinite(expected_shortfall)
  positive_waits: expected_seconds > 0 AND time_at_risk > 0
