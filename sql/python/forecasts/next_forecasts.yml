description: The forecast for the horizon, or the price event, that has not begun yet.
group: forecasts
grain: study, symbol, model, level, side
columns:
  study:
  symbol:
  model:
  frequency: VARCHAR! The study's frequency, such as 5m, 1d or event.
  horizon: VARCHAR The study's horizon; NULL for one interval.
  session: DATE The session in which the horizon begins; NULL without a calendar.
  origin_ts:
  target_ts: TIMESTAMPTZ The end of the horizon; NULL for an event, or without a calendar.
  intervals: INTEGER The slots, or sessions, from the last price to target_ts, which the forecast covers; NULL for an event.
  level:
  side:
  value_at_risk:
  expected_shortfall:
  mu:
  sigma:
  expected_seconds: DOUBLE The expected wait for the event.
  time_at_risk: DOUBLE The wait, in seconds, that is exceeded with probability level.
  position: DOUBLE The study's position, in money.
  value_at_risk_money: DOUBLE What the position loses at the VaR.
  expected_shortfall_money: DOUBLE What the position loses at the ES.
  status:
checks:
  finite: isfinite(value_at_risk) AND isfinite(expected_shortfall)
