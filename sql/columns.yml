# Columns that mean the same in every table. A declaration names one and says no more.
symbol: VARCHAR! The instrument.
session: DATE! The trading date.
source: VARCHAR! The file that the row came from.
study: VARCHAR! The study's name in tailhouse.toml.
model: VARCHAR! The model's name, as the study writes it.
frequency: VARCHAR! The length of the interval, such as 5m or 1d.
slot: INTEGER! The interval's place in its session, from 0 at the open.
threshold: DOUBLE! The price move that makes an event, in units of price.
period: VARCHAR! all, a calendar year, or a period that the study names.
level: DOUBLE! The tail probability; 0.01 is a 99% VaR.
side: VARCHAR! long or short. A long position loses -ret, and a short one ret.
ret: DOUBLE! The natural-log return, as a decimal.
ts_ns: BIGINT! The time in nanoseconds since 1970, UTC.
seq: BIGINT! Orders the ticks that share a time.
exchange: VARCHAR The venue, where the file names one.
condition: VARCHAR The vendor's condition code.
irregular: BOOLEAN Whether the vendor marks the tick as suspect or not a regular one.
open: DOUBLE The first price.
high: DOUBLE The highest price.
low: DOUBLE The lowest price.
close: DOUBLE! The last price.
adj_close: DOUBLE The close adjusted for splits and dividends, where the file has it.
volume: DOUBLE The quantity traded.
bar_seconds: INTEGER! The bar's length; 86400 for a day, 604800 for a week, 2592000 for a month.
size: DOUBLE The quantity traded.
bid_size: DOUBLE The quantity bid.
ask_size: DOUBLE The quantity offered.
as_of: DATE! The session that this is in force for. Only earlier sessions went into it.
origin_ts: TIMESTAMPTZ! The time of the last observation used.
target_ts: TIMESTAMPTZ! The end of the horizon, or the time of the event, that is forecast.
value_at_risk: DOUBLE! The loss exceeded with probability level, as a positive log return.
expected_shortfall: DOUBLE The mean loss beyond the VaR; NULL if the fitted tail has no mean.
mu: DOUBLE The forecast mean of the return; NULL for a model that gives its VaR outright.
sigma: DOUBLE The forecast scale of the return; in calendar time, its standard deviation. NULL where mu is.
seasonal_factor: DOUBLE! The seasonal factor in force for the target; 1 without seasonality.
hit: BOOLEAN! Whether the loss was strictly greater than the VaR.
pit: DOUBLE The forecast probability of a loss at least as large as the one that came; NULL if the model gives none.
fit_ts: TIMESTAMPTZ! The origin_ts of the fit in force.
status: VARCHAR! converged, or what went wrong with the fit. A forecast made while the price had stopped is stalled.
series: VARCHAR! returns, deseasonalised or residuals (standardised). The last two are out of sample.
last_session: DATE! The last session described. A history of over a year stands as of its last closed month.
portfolio: VARCHAR! The portfolio's name in tailhouse.toml.
currency: VARCHAR The portfolio's currency, if it states one.
exposure: DOUBLE! The value held, in the portfolio's currency; negative if short.
gross: DOUBLE! The sum of the exposures' sizes at the origin.
net: DOUBLE! The sum of the exposures at the origin.
stale_share: DOUBLE! The share of the gross exposure that had no new price or exchange rate at the origin.
proxy_share: DOUBLE! The share of the window's returns that are a proxy's, named or simulated, by exposure.
