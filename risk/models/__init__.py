"""The families of models. Each file or folder here is one, claims its own names, and calls its ``Family`` ``FAMILY``.

Every family is imported whenever a name is parsed, so importing one must not import numba, SciPy or polars.
"""

import hashlib
import re
from abc import ABC, abstractmethod
from functools import cache
from importlib import import_module
from pathlib import Path
from pkgutil import iter_modules
from typing import TYPE_CHECKING, ClassVar

from ..spec import ModelError, ModelSpec

if TYPE_CHECKING:
    from ..forecasting.forecaster import Forecaster

RISK = Path(__file__).parents[1]


class Family(ABC):
    """What is known of some models without running them."""

    example: ClassVar[str]
    """How its names are written, for the message about a name that no family claims."""
    own_seasonality: ClassVar[bool] = False
    """Whether it finds the pattern of the day by itself."""
    cost: ClassVar[float] = 1
    """Roughly how long a refit takes beside a GARCH's, for sharing out the work."""

    @abstractmethod
    def parse(self, name: str) -> ModelSpec | None:
        """The model of this name; None if the name is not this family's, and a ``ModelError`` if it is misspelt."""

    @abstractmethod
    def owns(self, spec: ModelSpec) -> bool:
        """Whether it runs the model with these parts, whatever that is called."""

    @abstractmethod
    def specimens(self) -> list[str]:
        """Names that between them use every part. The common tests run on each."""

    @abstractmethod
    def parts(self, spec: ModelSpec) -> list[str | Path]:
        """The files whose ``VERSION`` bears on the model's results: paths, or modules of ``risk`` such as ``tails``."""

    @abstractmethod
    def forecaster(self, spec: ModelSpec) -> "type[Forecaster]": ...

    def reads(self, spec: ModelSpec) -> frozenset[str]:
        return frozenset({"returns"})

    def horizons(self, spec: ModelSpec) -> frozenset[str]:
        """Those that its forecaster's ``ahead`` gives, of ``intervals``, ``close`` and ``overnight``."""
        return frozenset()


@cache
def families() -> tuple[Family, ...]:
    names = sorted(module.name for module in iter_modules(__path__) if module.name[0] != "_")
    return tuple(import_module(f"{__name__}.{name}").FAMILY for name in names)


def claimed(name: str) -> ModelSpec:
    """The model of a name, from the one family that claims it."""
    specs: list[ModelSpec] = []
    complaints = []
    for family in families():
        try:
            specs += filter(None, [family.parse(name)])
        except ModelError as complaint:  # A name that looks misspelt to one family may be another's.
            complaints.append(complaint)
    if len(specs) > 1:
        raise ModelError(f"{len(specs)} families claim the model {name!r}. Rename it in all but one.")
    if specs:
        return specs[0]
    examples = ", or ".join(family.example for family in reversed(families()))
    raise complaints[0] if complaints else ModelError(f"Unknown model {name!r}. Write {examples}.")


@cache
def family_of(spec: ModelSpec) -> Family:
    owners = [family for family in families() if family.owns(spec)]
    if len(owners) != 1:
        raise ModelError(f"{len(owners)} families run a model with the parts of {spec}. Make it with parse_model.")
    return owners[0]


@cache
def version_of(spec: ModelSpec) -> str:
    parts = dict.fromkeys(["forecasting.walking", *family_of(spec).parts(spec)])
    own = [] if spec.source is None else [f"file:{_digest(spec.source)}"]
    return " ".join([*map(_stated_version, parts), *own])


@cache
def _stated_version(part: str | Path) -> str:
    """Read as text, since importing a part can be slow. A file that states no version is versioned by its text."""
    path = part if isinstance(part, Path) else RISK.joinpath(*part.split("."))
    path = path / "__init__.py" if path.is_dir() else path.with_suffix(".py")
    text = path.read_text(encoding="utf-8")
    stated = re.search(r"^VERSION = ([0-9]+)\s*(#.*)?$", text, re.MULTILINE)
    label = path.parent.name if path.stem == "__init__" else path.stem
    return f"{label}:{stated[1] if stated else _digest(text)}"


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:12]
