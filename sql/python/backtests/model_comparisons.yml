description: Which models' FZ0 losses cannot be told from the best one's.
group: backtests
grain: study, symbol, model, period, level, side
columns:
  study:
  symbol:
  model:
  period:
  level:
  side:
  in_confidence_set: BOOLEAN Whether the model is in the 90% model confidence set.
  mcs_p_value: DOUBLE The p-value at which it would leave the set.
  dm_statistic: DOUBLE Diebold and Mariano's statistic against the model with the lowest loss.
  dm_p_value: DOUBLE Its two-sided p-value.
  reason: VARCHAR Why a number is NULL.
