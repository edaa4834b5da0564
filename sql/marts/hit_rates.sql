/*
description: Hit rates by time of day and by weekday. A model can be right on average and wrong at every open.
group: backtests
reads: history
for_each: study
grain: study, symbol, model, level, side, dimension, bucket
columns:
  study:
  symbol:
  model:
  level:
  side:
  dimension: VARCHAR! slot, hour (from the open) or weekday.
  bucket: INTEGER! The slot or hour, from 0; or the weekday, 1 for Monday.
  label: VARCHAR! The weekday's name, or the exchange's time at which the bucket starts in its latest session.
  n: BIGINT! The number of forecasts.
  hits: BIGINT! The number of breaches.
  hit_rate: DOUBLE! hits / n.
  kupiec_p: >
    DOUBLE The asymptotic p-value of Kupiec's test, which is rough where few hits are expected. NULL where the bucket's
    horizons may overlap.
*/
WITH bucketed AS (
    SELECT symbol, model, level, side, session, hit, 'weekday' AS dimension, isodow(session) AS bucket, 0 AS length
    FROM (
        SELECT symbol, model, level, side, session, hit FROM forecasts
        UNION ALL
        SELECT symbol, model, level, side, session, hit FROM event_forecasts
    ) AS made
    UNION ALL
    SELECT symbol, model, level, side, session, hit, 'slot' AS dimension, slot AS bucket, $seconds AS length
    FROM forecasts
    WHERE $seconds < 86400
    UNION ALL
    SELECT
        symbol, model, level, side, session, hit, 'hour' AS dimension, slot * $seconds // 3600 AS bucket,
        3600 AS length
    FROM forecasts
    WHERE $seconds < 86400
    UNION ALL
    SELECT symbol, model, level, side, session, hit, 'hour' AS dimension, slot AS bucket, 3600 AS length
    FROM event_forecasts
),

counted AS (
    SELECT
        symbol,
        model,
        level,
        side,
        dimension,
        bucket,
        length,
        max(session) AS latest,
        count(*) AS n,
        count_if(hit) AS hits
    FROM bucketed
    GROUP BY symbol, model, level, side, dimension, bucket, length
)

SELECT
    $study AS study,
    c.symbol,
    c.model,
    c.level,
    c.side,
    c.dimension,
    c.bucket,
    CASE
        WHEN c.dimension = 'weekday' THEN dayname(c.latest)
        ELSE strftime(timezone($timezone, s.open_ts + to_seconds(c.bucket * c.length)), '%H:%M')
    END AS label,
    c.n,
    cast(c.hits AS BIGINT) AS hits,
    c.hits / c.n AS hit_rate,
    CASE
        WHEN c.dimension = 'slot' OR NOT $overlapping THEN chi2_1_tail(kupiec_ratio(c.hits, c.n, c.level))
    END AS kupiec_p
FROM counted AS c
INNER JOIN sessions AS s ON c.symbol = s.symbol AND c.latest = s.session
ORDER BY c.symbol, c.model, c.level, c.side, c.dimension, c.bucket
