/*
description: >
  Log returns on the exchange's calendar, at each frequency that a study names. Intraday returns leave nights and
  breaks to gap and break_gap, and daily returns are close to close. The return after an empty slot spans it.
group: returns
reads: previous month
for_each: frequency
grain: symbol, frequency, session, slot
columns:
  symbol:
  frequency:
  session:
  slot:
  ts: TIMESTAMPTZ! The end of the interval.
  ret:
  intervals: INTEGER! The slots, or sessions, that the return spans. It is on the last of them.
  start_session: DATE! The session of the price that the return starts from.
  log_range: DOUBLE ln(high / low) over the interval, where the data have highs and lows.
  gap: DOUBLE On a session's first return, the adjusted log move overnight. A daily return includes it.
  break_gap: DOUBLE On the first return after a break, the log move over the break.
  adjustment: DOUBLE What allowing for a split or dividend added to gap. NULL if nothing, or if adj_close does it.
checks:
  finite: isfinite(ret) AND isfinite(coalesce(gap, 0) + coalesce(break_gap, 0))
  spans: intervals >= 1
*/
WITH started AS (
    SELECT
        *,
        epoch_us(ts) - cast(bar_seconds AS BIGINT) * 1000000 AS start_us
    FROM bars
),

numbered AS (
    SELECT
        *,
        sum(CASE WHEN stretch = 0 THEN intervals ELSE 0 END) OVER (PARTITION BY symbol ORDER BY session) AS session_no
    FROM stretches
),

-- A bar is in the stretch of trading where it starts, and in the slot where it ends.
slotted AS (
    SELECT
        b.*,
        s.session_no,
        s.open_ts,
        CASE WHEN $seconds < 86400 THEN s.stretch ELSE 0 END AS stretch,
        CASE
            WHEN $seconds < 86400 THEN least(greatest(slot_of(b.ts, s.grid_ts, $seconds), s.first_slot), s.last_slot)
            ELSE 0
        END AS slot,
        CASE
            WHEN $seconds < 86400 THEN least(s.grid_ts + to_seconds((slot + 1) * $seconds), s.close_ts)
            ELSE s.session_close
        END AS end_ts
    FROM started AS b
    INNER JOIN numbered AS s ON b.symbol = s.symbol AND b.session = s.session
    WHERE
        end_ts <= s.loaded_until
        AND (b.bar_seconds >= 86400 OR b.start_us BETWEEN epoch_us(s.open_ts) AND epoch_us(s.close_ts) - 1)
),

-- In alphabetical order the sources are also in order of preference: bar, mid, trade.
slots AS (
    SELECT
        symbol,
        session,
        session_no,
        stretch,
        slot,
        end_ts,
        min(open_ts) AS open_ts,
        count(open) = 0 AND min(start_us) = epoch_us(min(open_ts)) AS opens_on_close,
        -- With closes alone, the first of several stands in for the open.
        coalesce(arg_min_null(open, ts), CASE WHEN count(*) > 1 THEN arg_min(close, ts) END) AS first_price,
        arg_max(close, ts) AS close,
        arg_max(adj_close, ts) AS adj_close,
        ln(max(high) / min(low)) AS log_range
    FROM slotted
    GROUP BY symbol, session, session_no, stretch, slot, end_ts, price_source
    QUALIFY row_number() OVER (PARTITION BY symbol, session, slot ORDER BY price_source) = 1
),

paired AS (
    SELECT
        *,
        coalesce(lag(session) OVER w = session AND lag(stretch) OVER w = stretch, FALSE) AS goes_on,
        -- A market that never shuts has no night, so a first bar with no open starts from the last close.
        coalesce(opens_on_close AND $seconds < 86400 AND lag(end_ts) OVER w = open_ts, FALSE) AS seamless,
        CASE WHEN goes_on OR seamless THEN lag(close) OVER w ELSE first_price END AS start_price,
        CASE WHEN goes_on THEN slot - lag(slot) OVER w ELSE 1 END AS n_slots,
        coalesce(date_trunc('month', lag(session) OVER w) < date_trunc('month', session), TRUE) AS opens_month
    FROM slots
    WINDOW w AS (PARTITION BY symbol ORDER BY session, slot)
),

-- A close with no open starts a stretch and has no return, so each gap is measured from where the last return ended.
priced AS (
    SELECT
        *,
        count_if(opens_month) OVER (PARTITION BY symbol ORDER BY session, slot) AS month_no
    FROM paired
    QUALIFY start_price IS NOT NULL OR $seconds >= 86400
),

linked AS (
    SELECT
        *,
        -- A month is computed from its own bars and those of the last month that has any.
        CASE
            WHEN month_no - lag(month_no) OVER w <= cast(NOT lag(seamless AND opens_month) OVER w AS INTEGER)
                THEN lag(session) OVER w
        END AS last_session,
        lag(stretch) OVER w AS last_stretch,
        lag(session_no) OVER w AS last_session_no,
        lag(close) OVER w AS last_close,
        lag(adj_close) OVER w AS last_adj_close
    FROM priced
    WINDOW w AS (PARTITION BY symbol ORDER BY session, slot)
),

actions AS (
    SELECT
        p.symbol,
        p.session,
        p.slot,
        product(x.ratio ORDER BY x.session) AS ratio,
        product(x.reported ORDER BY x.session) AS reported,
        product(x.rebase ORDER BY x.session) AS rebase
    FROM linked AS p
    INNER JOIN splits AS x ON p.symbol = x.symbol AND p.last_session < x.session AND p.session >= x.session
    GROUP BY p.symbol, p.session, p.slot
),

measured AS (
    SELECT
        p.*,
        -- A split that another file reports may be in these prices already.
        ln(coalesce(CASE WHEN NOT p.seamless THEN p.start_price END, p.close) / p.last_close) AS night,
        coalesce(a.ratio, 1) * CASE WHEN abs(night + ln(a.reported)) < abs(night) THEN a.reported ELSE 1 END AS divisor,
        p.last_close / divisor AS split_last_close,
        CASE WHEN $seconds >= 86400 THEN p.adj_close / (p.last_adj_close * coalesce(a.rebase, 1)) END
            AS adjusted_growth,
        CASE WHEN adjusted_growth IS NULL AND divisor != 1 THEN ln(divisor) END AS adjustment,
        CASE
            WHEN $seconds >= 86400 THEN ln(coalesce(adjusted_growth, p.close / split_last_close))
            WHEN p.seamless THEN ln(p.close * divisor / p.start_price)
            ELSE ln(p.close / p.start_price)
        END AS ret
    FROM linked AS p
    LEFT JOIN actions AS a ON p.symbol = a.symbol AND p.session = a.session AND p.slot = a.slot
)

SELECT
    symbol,
    $frequency AS frequency,
    session,
    slot,
    end_ts AS ts,
    ret,
    CASE WHEN $seconds >= 86400 THEN greatest(session_no - last_session_no, 1) ELSE n_slots END AS intervals,
    CASE WHEN $seconds >= 86400 OR seamless THEN coalesce(last_session, session) ELSE session END AS start_session,
    log_range,
    CASE
        WHEN last_session < session AND adjusted_growth IS NOT NULL THEN ret - ln(close / start_price)
        WHEN last_session < session AND seamless THEN ln(start_price / last_close)
        WHEN last_session < session THEN ln(start_price / split_last_close)
    END AS gap,
    CASE WHEN last_session = session AND last_stretch < stretch THEN ln(start_price / last_close) END AS break_gap,
    adjustment
FROM measured
WHERE ret IS NOT NULL
ORDER BY symbol, session, slot
