"""Intercepts by weekday, trading hour or both."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats, Integers
from ..compiled import exact
from ..spec import ModelError, ModelSpec

VERSION = 1

WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
HOURS = 48
"""More than any session lasts."""
CODES = len(WEEKDAYS) * HOURS
FEWEST_OBSERVATIONS = 10
EVERY_ROW = slice(None)


def category_codes(
    spec: ModelSpec, weekday: Integers | None, hour: Integers | None, size: int, rows: slice | Integers = EVERY_ROW
) -> Integers | None:
    """One integer for each observation's category, or None for a model without dummies."""
    if spec.dummies is None:
        return None
    days = _checked(spec, "weekday", weekday, size, rows, 1, len(WEEKDAYS)) - 1 if "dow" in spec.dummies else 0
    hours = _checked(spec, "hour", hour, size, rows, 0, HOURS - 1) if "hod" in spec.dummies else 0
    return np.asarray(HOURS * days + hours)


def _checked(
    spec: ModelSpec, name: str, given: Integers | None, size: int, rows: slice | Integers, least: int, most: int
) -> Integers:
    values = given[rows] if given is not None and len(given) == size else None
    if values is None or not np.all((values >= least) & (values <= most) & (values % 1 == 0)):
        raise ModelError(
            f"Model {spec.name!r} needs the {name} of each of the {size:,} returns. "
            f"Pass {name} as whole numbers from {least} to {most}."
        )
    return values.astype(np.int64)


@dataclass(frozen=True)
class Categories:
    """The categories with an intercept of their own in a window. Any other takes the mean of those intercepts."""

    kind: str | None = None
    codes: tuple[int, ...] = ()

    @classmethod
    def of(cls, kind: str | None, window_codes: Integers) -> Self:
        counts = np.bincount(window_codes, minlength=CODES)
        return cls(kind, tuple(np.flatnonzero(counts >= FEWEST_OBSERVATIONS).tolist()))

    @cached_property
    def count(self) -> int:
        """How many intercepts there are."""
        return max(len(self.codes), 1)

    def positions(self, codes: Integers) -> Floats:
        """Each observation's place among the intercepts, or one past them."""
        return self._positions.take(codes)

    def pooled(self, codes: Integers) -> NDArray[np.bool_]:
        """Which observations have no intercept of their own."""
        return self.positions(codes) == len(self.codes)

    def named(self, name: str, intercepts: Floats, unit: float) -> dict[str, float]:
        """``omega`` without dummies; else ``omega_mon``, ``omega_h0`` or ``omega_mon_h0``."""
        if not self.codes:
            return {name: intercepts[0] * unit}
        return {name + label: value * unit for label, value in zip(self._labels, intercepts.tolist(), strict=True)}

    @cached_property
    def _positions(self) -> Floats:
        positions = np.full(CODES, len(self.codes), np.float64)
        positions[list(self.codes)] = np.arange(len(self.codes))
        return positions

    @cached_property
    def _labels(self) -> list[str]:
        pattern = {"dow": "_{0}", "hod": "_h{1}", "dowhod": "_{0}_h{1}"}[self.kind or ""]
        return [pattern.format(WEEKDAYS[code // HOURS], code % HOURS) for code in self.codes]


NO_CATEGORIES = Categories()


@exact
def add_intercepts(intercepts: Floats, positions: Floats, values: Floats) -> None:
    """Add each observation's intercept to ``values``."""
    count = intercepts.size
    table, total = np.empty(count + 1), 0.0
    for i in range(count):
        table[i] = intercepts[i]
        total += intercepts[i]
    table[count] = total / count
    for t in range(values.size):
        values[t] += table[np.uint32(positions[t])]


@exact
def intercept_gradient(positions: Floats, slopes: Floats, gradient: Floats) -> None:
    """From the derivative in each observation's intercept. Categories come in runs, which are summed on their own."""
    count = gradient.size
    totals, run, current = np.zeros(count + 1), 0.0, positions[0]
    for t in range(slopes.size):
        if positions[t] != current:
            totals[int(current)] += run
            run, current = 0.0, positions[t]
        run += slopes[t]
    totals[int(current)] += run
    for i in range(count):
        gradient[i] = totals[i] + totals[count] / count
