-- Macros for the built-in models.
-- noqa: disable=CP05

-- Sums of doubles depend on the order in which threads finish. Sums of these integers do not.
-- They hold values up to 1e14, in steps of 1e-24.
CREATE MACRO fixed_point(x) AS cast(x * pow(2, 80) AS HUGEINT);
CREATE MACRO floating_point(x) AS cast(x AS DOUBLE) / pow(2, 80);
CREATE MACRO exact_sum(x) AS floating_point(sum(fixed_point(x)));
-- For values of any size, at the cost of a sort.
CREATE MACRO sorted_sum(x) AS list_sum(list_sort(list(x)));

-- Joining ticks to their sessions on the day is a hash join, which saves the sort of an as-of join.
CREATE MACRO utc_day(ts) AS epoch_us(ts) // 86400000000;

-- Which interval (open + k·seconds, open + (k + 1)·seconds] holds a time. The open itself is in the first.
CREATE MACRO slot_of(ts, open_ts, seconds) AS
cast(greatest(epoch_us(ts) - epoch_us(open_ts) - 1, 0) // (cast(seconds AS BIGINT) * 1000000) AS INTEGER);

-- A price is an outlier unless two of the four before it are near. So a spike, or two in a row, is removed,
-- and a real jump is believed from its third tick. "Near" widens with the silence before the tick.
CREATE MACRO is_near(price, earlier, tolerance) AS cast(coalesce(abs(price / earlier - 1) <= tolerance, FALSE) AS INT);
CREATE MACRO outlier_tolerance(least_move, silent_ns) AS least_move * sqrt(1 + silent_ns / 60e9);
CREATE MACRO is_outlier(price, p1, p2, p3, p4, tolerance) AS
is_near(price, p1, tolerance) + is_near(price, p2, tolerance)
+ is_near(price, p3, tolerance) + is_near(price, p4, tolerance)
< CASE WHEN p3 IS NOT NULL THEN 2 WHEN p2 IS NOT NULL THEN 1 ELSE 0 END;

-- Seasonal cells have one row for each as_of, weekday (NULL if pooled) and slot. A cell speaks for itself
-- if it has ten non-zero returns. Otherwise the next coarser one that has does: the slot, its hour, the day.
CREATE MACRO finest_cell(nonzero, as_of, weekday, slot, hour_no) AS
CASE
    WHEN weekday IS NOT NULL AND nonzero >= 10 THEN 'weekday and slot'
    WHEN sum(nonzero) OVER (PARTITION BY as_of, slot) >= 10 THEN 'slot'
    WHEN sum(nonzero) OVER (PARTITION BY as_of, hour_no) >= 10 THEN 'hour'
    WHEN sum(nonzero) OVER (PARTITION BY as_of) > 0 THEN 'day'
    ELSE 'none'
END;
CREATE MACRO cell_mean(cell, total, n, as_of, slot, hour_no) AS
CASE cell
    WHEN 'weekday and slot' THEN floating_point(total) / n
    WHEN 'slot'
        THEN floating_point(sum(total) OVER (PARTITION BY as_of, slot)) / sum(n) OVER (PARTITION BY as_of, slot)
    WHEN 'hour'
        THEN floating_point(sum(total) OVER (PARTITION BY as_of, hour_no)) / sum(n) OVER (PARTITION BY as_of, hour_no)
    WHEN 'day' THEN floating_point(sum(total) OVER (PARTITION BY as_of)) / sum(n) OVER (PARTITION BY as_of)
    ELSE 1
END;
