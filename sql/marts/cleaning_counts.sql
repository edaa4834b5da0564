/*
description: For each session, how many rows cleaning kept, and how many it removed for each reason.
group: cleaned
reads: session
needs: intraday
grain: symbol, session, kind, outcome
columns:
  symbol:
  session:
  kind: VARCHAR! bars, trades or quotes.
  outcome: VARCHAR! kept, or the reason for removal.
  n: BIGINT! The number of rows.
*/
WITH outcomes AS (
    SELECT symbol, session, kind, reason AS outcome FROM rejected_rows
    UNION ALL
    SELECT symbol, session, 'bars' AS kind, 'kept' AS outcome FROM bars
    WHERE price_source = 'bar'
    UNION ALL
    SELECT symbol, session, 'trades' AS kind, 'kept' AS outcome FROM trades
    UNION ALL
    SELECT symbol, session, 'quotes' AS kind, 'kept' AS outcome FROM quotes
)

SELECT
    symbol,
    session,
    kind,
    outcome,
    count(*) AS n
FROM outcomes
GROUP BY symbol, session, kind, outcome
ORDER BY symbol, session, kind, outcome
