"""The user's own models. Each is one Python file, whose text travels in its ``ModelSpec`` to wherever it is fitted."""

import ast
import os
from collections.abc import Callable
from contextlib import suppress
from importlib.util import decode_source
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...spec import ModelError, ModelSpec, OwnModelError
from .. import Family

if TYPE_CHECKING:
    from ...forecasting.forecaster import Forecaster

VERSION = 1
READABLE = ("ranges", "measures", "slots", "weekdays")
"""What a file's ``READS`` may ask for besides the returns."""


def load_model(file: str | os.PathLike[str]) -> ModelSpec:
    """The model in a Python file, for ``roll``. Its code is not run until then."""
    try:
        return own_model(Path(file).stem, str(file), decode_source(Path(file).read_bytes()))
    except (OSError, SyntaxError, UnicodeError) as error:
        raise ModelError(f"{file} cannot be read ({error}). Name a Python file that is saved as UTF-8.") from None


def own_model(name: str, file: str, source: str, seasonality: str | None = None) -> ModelSpec:
    return ModelSpec(name, "own", "none", seasonality=seasonality, file=file, source=source)


def attempted(walk: Callable[..., Any], *arguments: Any) -> Any:
    """The walk's result, or else a user's model's failure, which raised would end every other task of a run."""
    try:
        return walk(*arguments)
    except OwnModelError as failure:
        return OwnModelError(str(failure))


class OwnFamily(Family):
    example, cost = "in a study the name of a file in the home's models/", 100

    def parse(self, name: str) -> None:
        """A name alone does not say where the file is."""

    def owns(self, spec: ModelSpec) -> bool:
        return spec.source is not None

    def specimens(self) -> list[str]:
        return []

    def parts(self, spec: ModelSpec) -> list[str | Path]:
        return ["models.own", "tails.parametric"]

    def forecaster(self, spec: ModelSpec) -> "type[Forecaster]":
        from .blindfold import Blindfold

        return Blindfold

    def reads(self, spec: ModelSpec) -> frozenset[str]:
        """Found without running the file. One that cannot be parsed says so when it is run."""
        with suppress(SyntaxError, ValueError, TypeError):
            for line in ast.parse(spec.source or "").body:
                if isinstance(line, ast.Assign) and ast.unparse(line.targets[0]) == "READS":
                    return frozenset({"returns", *ast.literal_eval(line.value)})
        return frozenset({"returns"})


FAMILY = OwnFamily()
