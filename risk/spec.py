"""A model's name, parsed once into an immutable specification. Cheap to import: no NumPy, numba or SciPy."""

from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from pkgutil import iter_modules
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .models import Family

SEASONALITIES = ("none", "tod", "tod_dow", "robust", "fff", "daily_scaled")
VARIANCES = tuple(
    module.name for module in iter_modules([str(Path(__file__).with_name("variances"))]) if module.name[0] != "_"
)
"""One for each file in ``variances/``."""
MEASURED_VARIANCES = ("har", "realgarch")
"""Those that read realised measures."""
DUMMIES = ("dow", "hod", "dowhod")
DISTRIBUTIONS = ("normal", "t", "skewt")
TAILS = ("fhs", "evt")
DURATION_LAWS = ("exp", "weibull", "gengamma", "burr")
EVENT_TAILS = ("fhs", "evt", "normal")
DEFAULT_DECAY = 0.94


class ModelError(ValueError):
    """A model cannot be built as named, or cannot be used on the data given."""


class OwnModelError(ModelError):
    """A user's own model failed. The message names its file."""


@dataclass(frozen=True)
class ModelSpec:
    """The parts of a model.

    In event time ``variance`` is ``acd``, ``logacd`` or ``flat`` (for ``event-hs``), ``distribution`` is the law of
    the durations' errors, and ``p`` and ``q`` count lagged durations and lagged expected durations. In calendar time
    ``p`` and ``q`` are the mean's AR and MA orders.
    """

    name: str
    variance: str
    distribution: str
    tail: str | None = None
    constant: bool = False
    p: int = 0
    q: int = 0
    dummies: str | None = None
    decay: float | None = None
    """EWMA's λ."""
    seasonality: str | None = None
    is_event: bool = False
    file: str | None = None
    source: str | None = field(default=None, repr=False)
    """Of a user's own model: what to call its file, and the text."""

    @property
    def is_auto(self) -> bool:
        return self.variance == "auto"

    @property
    def family(self) -> "Family":
        from .models import family_of

        return family_of(self)

    @property
    def reads(self) -> frozenset[str]:
        """Some of ``returns``, ``ranges``, ``measures``, ``slots``, ``weekdays``, ``hours`` and ``durations``."""
        return self.family.reads(self)

    @property
    def version(self) -> str:
        """The versions of the parts that it uses. Its results change only when this does."""
        from .models import version_of

        return version_of(self)

    @property
    def own_seasonality(self) -> bool:
        """Whether it finds the pattern of the day by itself, and wants no seasonal factors."""
        return self.family.own_seasonality


@cache
def parse_model(name: str) -> ModelSpec:
    """Parse ``MEAN-VARIANCE-DISTRIBUTION[-TAIL][@SEASONALITY]``, ``acdPQ-LAW-TAIL``, or a short name."""
    from .models import claimed

    return claimed(name)


def split_seasonality(name: str) -> tuple[str, str | None]:
    """A name without its ``@SEASONALITY``, and that method."""
    body, at, suffix = name.partition("@")
    return body, one_of(name, "seasonality", suffix, SEASONALITIES) if at else None


def one_of(name: str, part: str, text: str, choices: tuple[str, ...]) -> str:
    if text not in choices:
        raise ModelError(f"Model {name!r}: unknown {part} {text!r}. Use one of {', '.join(choices)}.")
    return text
