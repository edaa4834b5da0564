description: The one model to use for each study and subject, and how far it can be trusted at each level and side.
group: backtests
grain: study, symbol, level, side
columns:
  study:
  symbol:
  level:
  side:
  model: VARCHAR! The recommended model. It is the same at every level and side.
  grade: VARCHAR! sound, usable, unsafe or untested.
  reason: VARCHAR! What the grade rests on, in words.
  choice: VARCHAR! Why this model was chosen, in words.
  n: BIGINT! The number of its forecasts that have an outcome.
  hits: BIGINT! The number of breaches among them.
  hit_ratio: DOUBLE The hit rate over the level; above 1 if VaR is too low.
  hit_ratio_low: DOUBLE The lower end of its 99% interval.
  hit_ratio_high: DOUBLE The upper end.
  shortfall_ratio: DOUBLE The mean of loss over ES at the breaches; above 1 if ES is too small. It needs 5 breaches.
  shortfall_ratio_low: DOUBLE The lower end of its 99% interval.
  shortfall_ratio_high: DOUBLE The upper end.
  bunching: DOUBLE How many times shorter the typical wait between breaches is than chance gives. It needs 5 waits.
  bunching_low: DOUBLE The lower end of its 99% interval.
  bunching_high: DOUBLE The upper end.
  recent_sessions: INTEGER! The number of latest sessions that the next three columns cover, 250 if there are so many.
  recent_n: BIGINT! The number of forecasts in those sessions.
  recent_hits: BIGINT! The number of breaches among them.
  zone: VARCHAR Their Basel zone, green, yellow or red; NULL if they are too few for a green one.
  alarm: BOOLEAN! Whether the e-backtest now rejects the ES, for a fault that is not within the tolerances.
checks:
  known_grade: grade IN ('sound', 'usable', 'unsafe', 'untested')
