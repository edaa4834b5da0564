"""Running planned work as Dagster runs, in this process."""

import os
from contextlib import ExitStack
from itertools import groupby

import dagster as dg

from ..assets.closing_assets import REPORT
from ..assets.partitions import EVERY_STALE_MONTH, range_tags, register_symbols
from ..assets.planning import Work
from ..assets.resources import Caller
from ..warehouse.errors import TailhouseError, explain
from ..warehouse.storage.store import Store
from .definitions import definitions
from .instance import open_instance
from .jobs import EVALUATE, FINISH, FORECAST, declared_checks

SYMBOLS_A_RUN = 50
_QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}


class Launcher(ExitStack):
    def __init__(self, store: Store, caller: Caller, *, every_stale_month: bool) -> None:
        super().__init__()
        self.store, self.tags = store, {EVERY_STALE_MONTH: "true"} if every_stale_month else {}
        self.instance = self.enter_context(open_instance(store.home))
        self.definitions = definitions(store.home, caller)

    def run(self, planned: dict[str, Work]) -> set[str]:
        """Symbols that are neighbours and need the same work share a run. Returns those that failed."""
        failed = set()
        for work, neighbours in groupby(register_symbols(self.instance, self.store), planned.get):
            symbols = list(neighbours) if work else []
            for start in range(0, len(symbols), SYMBOLS_A_RUN):
                failed |= self._run_symbols(symbols[start : start + SYMBOLS_A_RUN], planned[symbols[0]])
        return failed

    def _run_symbols(self, symbols: list[str], work: Work) -> set[str]:
        job = self.definitions.resolve_job_def((FORECAST if work.months else EVALUATE).name)
        assets, checks = {dg.AssetKey(name) for name in work.assets}, set(declared_checks(work.assets))
        job = job.get_subset(asset_selection=assets, asset_check_selection=checks)
        result = self._execute(job, self.tags | range_tags(symbols, work.months))
        if result.success:
            return set()
        failed = {symbol for symbol, _ in self.store.failures()} & set(symbols)
        if not failed:
            raise TailhouseError(_cause(result))
        # Dagster skipped the later steps for all the run's symbols.
        return failed | self.run({symbol: work for symbol in symbols if symbol not in failed})

    def finish(self) -> None:
        """Analysts' models and the alerts. The report is left to its own command."""
        job = self.definitions.resolve_job_def(FINISH.name)
        assets = set(job.asset_layer.executable_asset_keys) - {dg.AssetKey(REPORT)}
        checks = job.asset_layer.asset_graph.asset_check_keys
        result = self._execute(job.get_subset(asset_selection=assets, asset_check_selection=checks))
        if not result.success and not any(symbol == "" for symbol, _ in self.store.failures()):
            raise TailhouseError(_cause(result))

    def _execute(self, job: dg.JobDefinition, tags: dict[str, str] | None = None) -> dg.ExecuteInProcessResult:
        debug = bool(os.environ.get("TAILHOUSE_DEBUG"))
        result = job.execute_in_process(_QUIET, self.instance, raise_on_error=debug, tags=tags)
        if any(error.cls_name == "DagsterExecutionInterruptedError" for error in _errors(result)):
            raise KeyboardInterrupt
        return result


def _errors(result: dg.ExecuteInProcessResult) -> list:
    found = (getattr(event.event_specific_data, "error", None) for event in result.all_events)
    return [error for error in found if error]


def _cause(result: dg.ExecuteInProcessResult) -> str:
    for error in _errors(result):
        return explain(TailhouseError((error.cause or error).message))
    return f"The Dagster run {result.run_id} failed. See it in `tailhouse ui`."
