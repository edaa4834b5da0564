description: A portfolio's forecast, in money, for the horizon that has not begun.
group: portfolios
grain: study, portfolio, model, level
columns:
  study:
  portfolio:
  model:
  origin_ts:
  target_ts: TIMESTAMPTZ The end of the horizon; NULL without a calendar.
  level:
  value_at_risk: DOUBLE! The loss exceeded with probability level, in money.
  expected_shortfall:
  diversification: DOUBLE! The sum of the positions' stand-alone VaRs, less the book's.
  gross:
  net:
  currency:
  stale_share:
  proxy_share:
  status:
checks:
  finite: isfinite(value_at_risk) AND isfinite(expected_shortfall)
