description: Forecasts whose horizon has begun and not ended. Each enters forecasts with its outcome.
group: forecasts
grain: study, symbol, model, origin_ts, level, side
columns:
  study:
  symbol:
  model:
  session:
  slot:
  origin_ts:
  target_ts: TIMESTAMPTZ The horizon's end; NULL without a calendar.
  intervals: INTEGER! The slots, or sessions, that the horizon spans.
  level:
  side:
  value_at_risk:
  expected_shortfall:
  mu: DOUBLE The forecast mean of the return.
  sigma: DOUBLE The forecast standard deviation of the return.
  fit_ts:
  status:
checks:
  looks_ahead_only: fit_ts <= origin_ts AND origin_ts < target_ts
  finite: isfinite(value_at_risk) AND isfinite(expected_shortfall)
