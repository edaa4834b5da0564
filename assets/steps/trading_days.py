"""The ``sessions`` table."""

from collections.abc import Iterator

from ...warehouse.engine.output import Output
from ...warehouse.engine.step import FanOut, Step, Unit, frame_digest
from ...warehouse.engine.subject import Scope
from ...warehouse.settings.coverage import RAW_TABLES


class Sessions(Step):
    name, group, tables, inputs = "sessions", "cleaned", ("sessions",), RAW_TABLES

    def applies(self, scope: Scope) -> bool:
        return True

    def units(self, scope: Scope) -> list[Unit]:
        return [Unit("", {}, frame_digest(scope.sessions))]

    def build(self, scope: Scope, outputs: list[Output], fan_out: FanOut) -> Iterator[Output]:
        for output in outputs:
            output.add("sessions", scope.sessions)
            yield output
