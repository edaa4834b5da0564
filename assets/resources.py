"""The one resource: an ``Engine`` on the home, for the length of a run."""

from collections.abc import Iterator
from contextlib import ExitStack

import dagster as dg

from ..warehouse.engine.building import Engine
from ..warehouse.engine.workers import Workers
from ..warehouse.home import Home
from ..warehouse.settings.document import read_settings
from ..warehouse.storage.catalog import publish
from ..warehouse.storage.store import Store
from .graph import graph
from .liveness import sign_of_life


def engine_resource(home: Home, lent: Engine | None = None) -> dg.ResourceDefinition:
    """A command that makes the run in its own process lends its engine, and publishes for itself."""

    @dg.resource(description="Reads and writes the home's store, and publishes the warehouse when the run ends.")
    def engine(context: dg.InitResourceContext) -> Iterator[Engine]:
        with ExitStack() as stack:
            stack.enter_context(sign_of_life(home, context.run.run_id if context.run else "none"))
            if lent:
                yield lent
                return
            settings = read_settings(home)
            stack.callback(publish, home)
            workers = stack.enter_context(Workers(settings.scheduler, settings.workers))
            yield stack.enter_context(Engine(Store(home), settings, graph(), workers.fan_out))

    return engine
