"""The data dictionary, from the tables' declarations: ``python -m tailhouse.warehouse.dictionary > docs/tables.md``."""

from .storage.tables import Table, tables

_GROUPS = ("raw", "cleaned", "returns", "seasonality", "events", "forecasts", "portfolios", "backtests", "diagnostics")
_INTRODUCTION = """\
# Tables

Generated from the declarations in `sql/`; the warehouse has the same text as comments. Times are `TIMESTAMPTZ`, and a
bar's or return's `ts` is the end of its interval. Returns are natural logs, as decimals. VaR and ES are positive losses
in the same units, except in the portfolios' own tables, which are in money. In the others a portfolio has its name in
`symbol`, and its returns are its P&L over its gross exposure. A type marked `!` is never NULL.
"""


def data_dictionary() -> str:
    groups = {group: [table for table in tables().values() if table.group == group] for group in _GROUPS}
    assert sum(map(len, groups.values())) == len(tables()), "a table is in an unknown group"
    lines = [_INTRODUCTION, "| Group | Tables |", "|---|---|"]
    lines += [f"| {group} | {', '.join(f'[{t.name}](#{t.name})' for t in own)} |" for group, own in groups.items()]
    return "\n".join([*lines, *(_section(table) for own in groups.values() for table in own)])


def _section(table: Table) -> str:
    grain = f" One row for each `{', '.join(table.grain)}`." if table.grain else ""
    rows = (f"| `{c.name}` | {c.type}{'!' * c.required} | {c.description} |" for c in table.columns)
    head = ["", f"## {table.name}", "", table.description + grain, "", "| Column | Type | Meaning |", "|---|---|---|"]
    return "\n".join([*head, *rows])


if __name__ == "__main__":
    print(data_dictionary())
