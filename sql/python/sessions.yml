description: The calendar's sessions over the span of a symbol's data. For daily bars, the dates that have one.
group: cleaned
grain: symbol, session
columns:
  symbol:
  session:
  open_ts: TIMESTAMPTZ The open; NULL for a daily bar with no calendar.
  break_start: TIMESTAMPTZ The start of the first break, if there is one.
  break_end: TIMESTAMPTZ The end of that break.
  close_ts: TIMESTAMPTZ! The close; without a calendar, the end of the date in UTC.
  full_day: BOOLEAN! Whether the session is as long as most that year.
  from_ts: TIMESTAMPTZ! Raw rows from this time on are this session's to keep or reject.
  until_ts: TIMESTAMPTZ! Raw rows from this time on are the next session's.
  loaded_until: TIMESTAMPTZ! The close, or the time of the last loaded row if that is earlier.
  intervals: INTEGER! The calendar's sessions since the row before, this one included. Over 1 after missing daily bars.
  carried: BOOLEAN For a daily bar, whether it only carries the last close forward, with no volume.
  has_volume: BOOLEAN For intraday bars, whether an earlier session had volume, so that a bar with none is no trade.
