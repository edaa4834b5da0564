"""The one resource: a ``Refresher`` on the home, for the length of a run."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass

import dagster as dg

from ..warehouse.engine.refresh import Refresher
from ..warehouse.engine.workers import Workers
from ..warehouse.home import Home
from ..warehouse.settings.document import read_settings
from ..warehouse.storage.catalog import publish
from ..warehouse.storage.store import Store
from .graph import graph
from .liveness import sign_of_life


@dataclass(frozen=True)
class Caller:
    """A command that makes several runs in its own process. It lends them its workers, and publishes for them."""

    workers: Workers
    studies: tuple[str, ...]
    on_step: Callable[[str, str], None]


def refresher_resource(home: Home, caller: Caller | None = None) -> dg.ResourceDefinition:
    @dg.resource(description="Reads and writes the home's store, and publishes the warehouse when the run ends.")
    def refresher(context: dg.InitResourceContext) -> Iterator[Refresher]:
        store, settings = Store(home), read_settings(home)
        with ExitStack() as stack:
            stack.enter_context(sign_of_life(home, context.run.run_id if context.run else "none"))
            if caller:
                made = Refresher(store, settings, graph(), caller.workers.fan_out, caller.studies, caller.on_step)
            else:
                stack.callback(publish, home)
                workers = stack.enter_context(Workers(settings.scheduler, settings.workers))
                made = Refresher(store, settings, graph(), workers.fan_out)
            yield stack.enter_context(made)

    return refresher
