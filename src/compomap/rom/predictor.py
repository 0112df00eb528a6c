"""The interface that the linear ROM, the common frame, the local frames and their ensemble share."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial, wraps
from typing import Any, Protocol, TypeVar

import numpy as np

from compomap.arrays import Bools, Floats
from compomap.data.turns import Turn
from compomap.maps.space import Bijection
from compomap.mesh.locate.locator import Location
from compomap.mesh.reference import ReferenceMesh

STEP = 1e-6
"""In the unit box. It balances the round-off of a central difference against its bias, at some 1e-10 each."""

Result = TypeVar("Result")


class Predictor(Protocol):
    """Fields as a function of a point `unit` of the unit box: at the HF nodes, or `at` some places among them."""

    def __call__(self, unit: Floats, at: Location | None = None) -> Floats:
        """Return the fields (n, columns)."""

    def gradient(self, unit: Floats, at: Location | None = None) -> Floats:
        """Return their derivatives (parameters, n, columns)."""

    def without(self, fold: Bools) -> "Predictor":
        """Return the predictor with its regressions fitted anew, without the training snapshots of a `fold`."""

    def proofs(self, unit: Floats) -> list[Bijection]:
        """Return the proven maps that carry its features there."""


@dataclass(frozen=True, eq=False)
class Nodal:
    """The predictor of a `model` that uses no map, and gives the values at the nodes of the `reference` mesh."""

    reference: ReferenceMesh
    model: Any

    def __call__(self, unit: Floats, at: Location | None = None) -> Floats:
        return self.reference.interpolator(0, 1).sample(partial(self.model, unit), at) if at else self.model(unit)

    def gradient(self, unit: Floats, at: Location | None = None) -> Floats:
        return np.array([read(self.reference, each, at) for each in self.model.gradient(unit)])

    def without(self, fold: Bools) -> "Nodal":
        return replace(self, model=self.model.without(fold))

    def proofs(self, unit: Floats) -> list[Bijection]:
        return []


def read(reference: ReferenceMesh, nodal: Floats, at: Location | None) -> Floats:
    """Return `nodal` values (nodes, columns) `at` some places, or as they are."""
    return nodal if at is None else reference.interpolator(0, 1).read(nodal, at)


def cartesian(turn: Turn | None, values: Floats, reference: ReferenceMesh, at: Location | None) -> Floats:
    """Return `values` (..., n, columns) `at` some places, which are in cylindrical components if there is a `turn`."""
    return turn.cartesian(values, reference.points(at) if at else reference.mesh.points) if turn else values


def differences(function: Callable[[Floats], Floats], parameters: int) -> Floats:
    """Return the central differences (parameters, ...) of a `function` of a step in the unit box."""
    return np.array([function(step) - function(-step) for step in STEP * np.eye(parameters)]) / (2 * STEP)


def remembered(method: Callable[[Any, Floats], Result]) -> Callable[[Any, Floats], Result]:
    """Keep a method's result for the last point: a prediction, its warning and its estimate need the same proofs."""

    @wraps(method)
    def call(self: Any, unit: Floats) -> Result:
        last = self.__dict__.get(key := f"_last_{method.__name__}")
        if last is None or not np.array_equal(last[0], unit):
            last = self.__dict__[key] = unit.copy(), method(self, unit)
        return last[1]

    return call
