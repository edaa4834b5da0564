description: The running value of the e-backtest of ES, which stays valid however often it is looked at.
group: backtests
grain: study, symbol, model, level, side, session
columns:
  study:
  symbol:
  model:
  level:
  side:
  session:
  log_wealth: DOUBLE! The log of the e-value at the session's last forecast.
  peak_log_wealth: DOUBLE! Its highest value so far. Past ln 20, the ES is rejected at 5%.
checks:
  finite: isfinite(log_wealth)
