description: VaR and ES over the study's horizon, from nothing later than origin_ts, beside what happened.
group: forecasts
grain: study, symbol, model, origin_ts, level, side
columns:
  study:
  symbol:
  model:
  session: DATE! The session in which the horizon begins.
  slot: INTEGER! The place in its session, from 0, of the interval forecast, or of the first of a horizon's.
  origin_ts:
  target_ts:
  intervals: INTEGER! The slots, or sessions, that the return spans. The forecast is for all of them together.
  level:
  side:
  value_at_risk:
  expected_shortfall:
  mu:
  sigma:
  seasonal_factor:
  ret:
  hit:
  pit:
  fit_ts:
  status:
checks:
  looks_ahead_only: fit_ts <= origin_ts AND origin_ts < target_ts
  finite: isfinite(value_at_risk) AND isfinite(expected_shortfall)
