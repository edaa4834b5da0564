description: Each group's part in a portfolio's next VaR and ES, in money, where its file of positions has groups.
group: portfolios
grain: study, portfolio, model, level, group_name
columns:
  study:
  portfolio:
  model:
  origin_ts:
  level:
  group_name: VARCHAR! The group, or ungrouped.
  exposure:
  value_at_risk: DOUBLE! Its part of the book's VaR; negative for a hedge.
  expected_shortfall: DOUBLE Its part of the book's ES.
