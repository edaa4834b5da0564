description: Every refit of every model.
group: forecasts
grain: study, symbol, model, session, observation
columns:
  study:
  symbol:
  model:
  session: DATE! The session of the first target that the fit forecasts.
  observation: BIGINT! That target's place among the session's observations, from 0.
  origin_ts:
  n: BIGINT! The number of observations in the window.
  loglik: DOUBLE The log-likelihood of the deseasonalised window.
  status:
  fallback: VARCHAR What was used instead, where the fit failed.
  aic: DOUBLE Akaike's information criterion.
  bic: DOUBLE Schwarz's information criterion.
  hqic: DOUBLE Hannan and Quinn's information criterion.
  persistence: DOUBLE How slowly a shock dies away; at 1 it never does.
  ljung_box_before: DOUBLE Ljung and Box's statistic of the adjusted durations, for a duration model.
  ljung_box_before_p: DOUBLE Its p-value.
  ljung_box_after: DOUBLE The same of the model's residuals.
  ljung_box_after_p: DOUBLE Its p-value.
