description: For each loss of a portfolio beyond its VaR, the ten positions that lost most.
group: portfolios
grain: study, portfolio, model, origin_ts, level, symbol
columns:
  study:
  portfolio:
  model:
  session:
  origin_ts:
  target_ts:
  level:
  rank: INTEGER! 1 for the largest loss.
  symbol:
  exposure:
  pnl: DOUBLE! The position's P&L, in money.
