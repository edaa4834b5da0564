description: >
  Each of a portfolio's present positions through the periods that it names, through its five worst days, and in the
  97.5% ES of its worst 250 sessions.
group: portfolios
grain: portfolio, scenario, symbol
columns:
  portfolio:
  scenario: VARCHAR! A name under stress in tailhouse.toml, or one that begins with worst.
  from_session: DATE! The scenario runs from this session's close.
  to_session: DATE! It runs to this one's.
  symbol:
  exposure:
  pnl: DOUBLE The position's P&L, in money; NULL if the data do not cover the period.
  proxy_share: DOUBLE The share of the scenario's returns that are a proxy's, named or simulated.
  currency:
