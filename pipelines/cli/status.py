"""``tailhouse status``."""

from collections.abc import Iterator

from ...assets.alerts import ALERTS
from ...assets.planning import plan, shortages
from ...warehouse.engine.subject import Scope
from ...warehouse.engine.user_models import is_stale, user_models
from ...warehouse.errors import TailhouseError
from ...warehouse.home import Home
from ...warehouse.loading.inbox import new_files, set_aside_files
from ...warehouse.settings.coverage import RAW_TABLES
from ...warehouse.settings.document import read_settings
from ...warehouse.storage.catalog import connect, publish
from ...warehouse.storage.store import FORMAT_VERSION, Store

SHOWN_FINDINGS = 5


def status_lines(home: Home) -> Iterator[str]:
    store, settings = Store(home), read_settings(home)
    publish(home)
    failures = store.failures()
    yield f"Home: {home.root} (format {FORMAT_VERSION})"
    for symbol in store.symbols():
        yield ""
        messages = [text for (failed, _), text in failures.items() if failed == symbol]
        try:
            yield from _symbol_lines(Scope(store, settings, symbol))
        except TailhouseError as error:
            yield symbol
            messages.append(str(error))
        yield from (f"  failed: {text}" for text in dict.fromkeys(messages))
    yield ""
    for name, model in user_models(home).items():
        fault = model.fault or failures.get(("", name))
        state = f"failed: {fault}" if fault else "stale" if is_stale(store, model) else "up to date"
        yield f"{model.file.relative_to(home.root)}: {state}"
    yield from (f"Waiting: {file.relative_to(home.root)}" for file in new_files(store))
    yield from (f"Set aside: {file}: {reason}" for file, reason in set_aside_files(home).items())
    with connect(home) as warehouse:
        for alert in ALERTS:
            found = alert.find(warehouse, settings)
            yield f"Check {alert.name}: {f'{len(found)} found' if found else 'none found'}"
            yield from (f"  {text}" for text in found[:SHOWN_FINDINGS])


def _symbol_lines(scope: Scope) -> Iterator[str]:
    days = scope.sessions["session"]
    counts = {table.removeprefix("raw_"): sum(part.rows for part in scope.parts(table)) for table in RAW_TABLES}
    loaded = ", ".join(f"{count:,} {kind}" for kind, count in counts.items() if count)
    yield f"{scope.symbol}: {loaded}, {days[0]} to {days[-1]}; studies: {', '.join(scope.studies) or 'none'}"
    if scope.damaged:
        yield f"  {len(scope.damaged)} derived files are missing or damaged; `tailhouse run` rebuilds them"
    if (work := plan(scope, evaluates=False)) and work.months:
        yield f"  stale from {work.months[0]}: `tailhouse run` brings it up to date"
        return
    yield "  stale backtests: `tailhouse run` brings them up to date" if plan(scope, evaluates=True) else "  up to date"
    yield from (f"  {message}" for message in shortages(scope)[0])
