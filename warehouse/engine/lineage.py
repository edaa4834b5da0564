"""Which tables a query reads."""

from functools import cache

import sqlglot
from sqlglot import exp


@cache
def tables_read(sql: str) -> list[str]:
    """Their names in lower case, without the query's own CTEs. Raises sqlglot's errors."""
    names: set[str] = set()
    for statement in filter(None, sqlglot.parse(sql, dialect="duckdb")):
        own = {cte.alias.lower() for cte in statement.find_all(exp.CTE)}
        for table in statement.find_all(exp.Table):
            name = table.name.lower()
            inside = table.find_ancestor(exp.CTE)
            # `WITH bars AS (SELECT * FROM bars)` reads the real table.
            shadows = (
                inside and inside.alias.lower() == name and not (inside.parent and inside.parent.args.get("recursive"))
            )
            if isinstance(table.this, exp.Identifier) and (name not in own or shadows):
                names.add(name)
    return sorted(names)
