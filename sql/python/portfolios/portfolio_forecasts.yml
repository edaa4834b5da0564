description: >
  A portfolio's VaR and ES in money, on the positions held at origin_ts, beside its P&L. The same rows over the gross
  exposure are in forecasts.
group: portfolios
grain: study, portfolio, model, origin_ts, level
columns:
  study:
  portfolio:
  model:
  session:
  origin_ts:
  target_ts:
  level:
  value_at_risk: DOUBLE! The loss exceeded with probability level, in money.
  expected_shortfall:
  pnl: DOUBLE! The sum of each exposure times its simple return.
  hit:
  gross:
  net:
  currency:
  stale_share:
  proxy_share:
  status:
checks:
  looks_ahead_only: origin_ts < target_ts
  finite: isfinite(value_at_risk) AND isfinite(expected_shortfall) AND isfinite(pnl)
