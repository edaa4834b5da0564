description: Bars as loaded. Where files overlap, the later one's.
group: raw
grain: symbol, ts
columns:
  symbol:
  ts: TIMESTAMPTZ! The end of the bar. For a daily bar, the end of its date in UTC.
  open:
  high:
  low:
  close:
  adj_close:
  volume:
  bar_seconds:
  source:
  split: DOUBLE New shares for each old one from this bar on, where the file has a column for it.
  dividend: DOUBLE The cash for each share that this bar is the first without, where the file has a column for it.
