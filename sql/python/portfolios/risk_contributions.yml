description: Each position's part in a portfolio's next VaR and ES, in money. The parts add up to the book's.
group: portfolios
grain: study, portfolio, model, level, symbol
columns:
  study:
  portfolio:
  model:
  origin_ts:
  level:
  symbol:
  exposure:
  value_at_risk: DOUBLE! Its part of the book's VaR; negative for a hedge.
  expected_shortfall: DOUBLE Its part of the book's ES.
  standalone_var: DOUBLE! The VaR of a book that holds nothing else.
  marginal_var: DOUBLE! The change in the book's VaR for one more unit of money in it.
  marginal_es: DOUBLE The same for the ES.
  is_stale: BOOLEAN! Whether it, or its exchange rate, had no new price at the origin.
  proxy: VARCHAR What stands in where it has no returns, as aligned_returns names it; NULL if nothing does.
  proxy_share: DOUBLE! The share of its window's returns that are a proxy's.
checks:
  finite: isfinite(value_at_risk) AND isfinite(expected_shortfall) AND isfinite(standalone_var)
