"""Every name that a program may rely on. ``python tests/public_names.py`` prints them, to be kept at a release."""

import inspect
import json
import re
import tempfile
from importlib import import_module

import typer

MODULES = [
    *("risk", "risk.backtests", "risk.diagnostics", "risk.walk", "risk.event_walk", "risk.walk_inputs"),
    *("warehouse", "warehouse.loading", "report"),
]


def python_names():
    for name in MODULES:
        module = import_module(f"tailhouse.{name}")
        for member in getattr(module, "__all__", ["Block", "Plan", "Tails", "ReturnSeries", "EventSeries"]):
            value = getattr(module, member)
            yield f"{name}.{member}"
            if callable(value) and not (isinstance(value, type) and issubclass(value, Exception)):
                for place, parameter in enumerate(inspect.signature(value).parameters.values()):
                    position = "" if parameter.kind == parameter.KEYWORD_ONLY else f" {place}"
                    yield f"{name}.{member}({parameter.name}{position})"
            if isinstance(value, type):
                yield from (f"{name}.{member}.{attribute}" for attribute in vars(value) if attribute[0] != "_")


def public_names():
    from tailhouse.pipelines.cli import app
    from tailhouse.pipelines.definitions import definitions
    from tailhouse.warehouse import connect
    from tailhouse.warehouse.home import Home

    found = {"python": list(python_names())}
    commands = typer.main.get_command(app).commands
    found["commands"] = [
        f"{name} {flag}" for name, own in commands.items() for each in own.params for flag in each.opts
    ]
    with tempfile.TemporaryDirectory() as folder:
        repository = definitions(Home.find(folder)).get_repository_def()
        graph = repository.asset_graph
        found["dagster"] = [
            *(key.path[0] for key in graph.get_all_asset_keys()),
            *(f"{key.asset_key.path[0]} {key.name}" for key in graph.asset_check_keys),
            *(each.name for each in [*repository.get_all_jobs(), *repository.sensor_defs, *repository.schedule_defs]),
        ]
        with connect(folder) as warehouse:
            query = """
                SELECT table_name || '.' || column_name || ' ' || data_type FROM duckdb_columns() WHERE NOT internal
                UNION SELECT function_name || CAST(parameters AS VARCHAR) FROM duckdb_functions() WHERE NOT internal
            """
            found["sql"] = [re.sub(r"\s+", " ", name) for (name,) in warehouse.sql(query).fetchall()]
    return {kind: sorted(set(names)) for kind, names in found.items()}


if __name__ == "__main__":
    print("{\n" + ",\n".join(f'"{kind}": {json.dumps(names)}' for kind, names in public_names().items()) + "\n}")
