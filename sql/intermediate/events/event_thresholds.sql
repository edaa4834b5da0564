/*
description: >
  Each event study's threshold. Where the study gives none, it is the move that a random walk with the first window's
  median realised variance would make 100 times a session, to two significant digits.
group: events
reads: history
for_each: event study
grain: study, symbol
columns:
  study:
  symbol:
  threshold:
  chosen_until: DATE The last session that the choice looked at; NULL if the study gave the threshold.
checks:
  positive: threshold > 0
*/
WITH closes AS (
    SELECT
        session,
        arg_max(close, ts) AS close
    FROM tick_bars
    GROUP BY session
),

first_window AS (
    SELECT
        m.session,
        c.close * sqrt(m.realised_variance / 100) AS move
    FROM realised_measures AS m
    INNER JOIN closes AS c ON m.session = c.session
    INNER JOIN sessions AS s ON m.session = s.session
    WHERE m.session BETWEEN $first_day AND $last_day AND m.realised_variance > 0 AND s.loaded_until = s.close_ts
    QUALIFY row_number() OVER (ORDER BY m.session) <= $first_window
)

SELECT
    $study AS study,
    $symbol AS symbol,
    coalesce($given_threshold, cast(printf('%.1e', median(move)) AS DOUBLE)) AS threshold,
    CASE WHEN $given_threshold IS NULL THEN max(session) END AS chosen_until
FROM first_window
HAVING $given_threshold IS NOT NULL OR count(*) = $first_window
