"""All that registration and the ROM know of maps, whatever their kind.

A map has `coefficients` a (size,), in an orthonormal basis, and a `displacement`: the nodal values (n, axes) of its
kind's own vector fields, linear in a. Zero is the identity. The terms of an objective take the displacement, so
that their gradients add up before one call of `adjoint`, which is a linear solve.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import numpy as np

from compomap.arrays import Bools, Floats, Ints
from compomap.data.snapshots import Snapshots
from compomap.mesh.locate.locator import Location
from compomap.mesh.reference import ReferenceMesh

Penalty = Callable[[Floats], tuple[float, Floats]]
"""From a displacement to a value, and its gradient by the displacement."""
Reader = Callable[[Location], tuple[Floats, Floats]]
"""From n places to the values (fields, n) and the gradients (fields, axes, n) of some fields."""


class Stage(NamedTuple):
    """One of annealing: the fields' `blur`, in the space's unit of length, and a factor on xi."""

    blur: float = 0
    stiffening: float = 1


class Motion(Protocol):
    """Moved points: their `location` in the reference mesh, and their `points` (n, axes), which go on across a seam."""

    @property
    def location(self) -> Location: ...
    @property
    def points(self) -> Floats: ...
    @property
    def escapes(self) -> Floats:
        """How far (n,) each would have gone beyond an open boundary."""

    def adjoint(self, gradient: Floats) -> Floats:
        """Turn a gradient by `points` into one by the displacement."""


class Tracker(Protocol):
    """Fixed points of the reference mesh."""

    def __call__(self, displacement: Floats, last: Any = None) -> Motion:
        """Move them, without a proof. The search for each starts where the `last` motion left it."""


class Bijection(Protocol):
    """A proven map of the reference mesh onto itself, with the `share` of the displacement that passed.

    `min_jacobian` bounds its Jacobian determinant from below, and `bounds` do so for each of its layers.
    """

    @property
    def share(self) -> float: ...
    @property
    def min_jacobian(self) -> float: ...
    @property
    def bounds(self) -> list[float]: ...
    def __call__(self, location: Location) -> Location: ...
    def inverse(self, location: Location) -> Location: ...
    def inverse_rates(self, location: Location, rates: Floats) -> tuple[Location, Floats]:
        """Return the `inverse`, and the derivatives (k, n, corners) of its barycentric coordinates.

        `rates` (k, nodes, axes) are those of the displacement that was asked for.
        """


class Bijections(NamedTuple):
    """Several proven maps: the least `share`, and the preimages of the same places under one map after another."""

    share: float
    inverse: Callable[[Location], Location]


class MapFamily(Protocol):
    """The maps of one kind on a `reference` mesh, each of so many `layers`. It is all that a model keeps of them."""

    @property
    def reference(self) -> ReferenceMesh: ...
    @property
    def kind(self) -> str: ...

    @property
    def layers(self) -> int: ...
    def track(self, at: Location) -> Tracker: ...
    def bijection(self, displacement: Floats) -> Bijection:
        """Prove the map. If it may fold, scale it down until it is proven."""

    def bijections(self, displacements: Floats) -> Bijections:
        """Do so for several."""


class MapSpace(Protocol):
    """A `family` in units of `length`, with a basis of `size` displacements and the penalties that registration needs.

    `length` times a displacement is the same map, in the family that has the user's units. A space that can follow
    small details would be caught on them. Its `stages` then go from blurred fields to sharp ones, and since P misses
    those details, one registration pays for the norm of the coefficients too, with the weight `ridge`.
    """

    stages: tuple[Stage, ...] = (Stage(),)
    ridge: float = 0
    keeps_layers: bool = False  # whether its maps keep the wall distances in a boundary layer without f_wall

    @property
    def family(self) -> MapFamily: ...
    @property
    def length(self) -> float: ...
    @property
    def size(self) -> int: ...
    def expand(self, coefficients: Floats) -> Floats:
        """Return the displacements (n, axes, ...) with the `coefficients` (size, ...)."""

    def adjoint(self, gradient: Floats) -> Floats:
        """Turn a gradient by the displacement into one by the coefficients: the transpose of `expand`."""

    def barrier(self, epsilon: float, width: float) -> Penalty:
        """Return f_jac, which rises over a `width` where a layer's Jacobian nears `epsilon`."""

    def seminorm(self, displacement: Floats) -> tuple[float, Floats]:
        """Return the squared seminorm P, which measures roughness, and its gradient."""

    def stiffness(self) -> list[Penalty]:
        """Return what its maps must pay beside a misfit of 1, whatever xi is."""
        return []

    @property
    def exits(self) -> Bools:
        """Whether points may leave through each of the reference mesh's `walls`."""
        return np.zeros(len(self.family.reference.walls), bool)

    def curvature(self, nodes: Ints, metrics: Floats, roughness: float) -> Floats | None:
        """Return the matrix of sum_n d_n . metric_n d_n + `roughness` |grad d|^2 in the coefficients, if cheap.

        d_n is how far small coefficients move each of some HF `nodes`. It preconditions the optimiser.
        """
        return None

    def track(self, at: Location) -> Tracker:
        """Return the points `at` some places of the reference mesh, for maps to move."""
        return self.family.track(at)

    def own(self, snapshots: Snapshots) -> Snapshots:
        """Return them on the mesh of its `family`, which may have only some of the HF nodes."""
        return snapshots

    def hf_probe(self, fields: Floats, order: int) -> Reader:
        """Return what reads `fields` (fields, HF nodes) at places of that mesh."""
        return self.family.reference.probe(fields, order)

    @property
    def hf_family(self) -> tuple[MapFamily, float]:
        """Its maps on the HF mesh, and their unit of length."""
        return self.family, self.length

    def restricted(self, modes: Floats) -> "MapSpace":
        """Return the span of orthonormal `modes` (m, size)."""
        return _Subspace(self, modes)


class _Subspace:
    """All but the basis is that of the `whole` space."""

    def __init__(self, whole: MapSpace, modes: Floats) -> None:
        self._whole, self._modes, self.size = whole, whole.expand(modes.T), len(modes)

    def expand(self, coefficients: Floats) -> Floats:
        return self._modes @ coefficients

    def adjoint(self, gradient: Floats) -> Floats:
        return np.tensordot(self._modes, gradient, ((0, 1), (0, 1)))

    restricted, curvature = MapSpace.restricted, MapSpace.curvature

    def __getattr__(self, name: str) -> Any:
        return getattr(self._whole, name)
