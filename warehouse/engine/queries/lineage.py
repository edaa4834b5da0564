"""Which tables a query reads."""

import re
from collections.abc import Collection
from functools import cache


def without_comments(sql: str) -> str:
    return re.sub(r"/\*.*?\*/|--[^\n]*", " ", sql, flags=re.DOTALL)


def tables_named(sql: str, known: Collection[str]) -> list[str]:
    """For the built-in models, which are written plainly: importing a parser would slow every command."""
    return sorted(set(re.findall(r"\b(?:FROM|JOIN) (\w+)", without_comments(sql))) & set(known))


@cache
def tables_read(sql: str) -> list[str]:
    """Their names in lower case, without the query's own CTEs. Raises sqlglot's errors."""
    import sqlglot
    from sqlglot import exp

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
