"""Fields in a sector whose periodic sides are turned. In cylindrical components they are periodic like scalars."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from compomap.arrays import Floats, Ints
from compomap.data.planes import component_of
from compomap.mesh.turning import Axis

ORDERS = {
    2: [[0, 1, -1]],
    3: [[0, 1, 2], [0, 1, -1, 1, 2, -1, -1, -1, -1], [0, 2, -1, 2, 1, -1, -1, -1, -1]],
    4: [[0, 1, -1, 2, 3, -1, -1, -1, -1]],
    6: [[0, 1, 2, 1, 3, 4, 2, 4, 5], [0, 3, 5, 3, 1, 4, 5, 4, 2], [0, 5, 4, 5, 1, 3, 4, 3, 2]],
    9: [list(range(9))],
}
"""How so many components may fill a vector or a tensor. Six are in the order of OpenFOAM, of VTK, or of Voigt."""


@dataclass(frozen=True, eq=False)
class Turn:
    """The `axis`, and the columns of the entries of the `vectors` (k, 3) and the `tensors` (m, 9), or -1 for zero."""

    axis: Axis
    vectors: Ints
    tensors: Ints

    @classmethod
    def of(cls, axis: Axis, names: tuple[str, ...], field_of: Ints, seam: Floats, points: Floats) -> "Turn":
        """Read each field in the way in which its values agree best across the `seam` (snapshots, 2, n, columns).

        Those lie at the `points` (2, n, axes). So a field that is in cylindrical components already stays as it is.
        """

        def of_groups(groups: list[Ints]) -> Turn:
            return cls(axis, *(np.array([g for g in groups if len(g) == n], int).reshape(-1, n) for n in (3, 9)))

        def mismatch(group: Ints) -> float:
            sides = [of_groups([group]).cylindrical(seam[:, k], points[k]) for k in range(2)]
            return float(np.sum((sides[0] - sides[1])[..., columns] ** 2))

        groups = []
        for field in np.unique(field_of):
            columns = np.flatnonzero(field_of == field)
            groups.append(min([*_readings(columns, names), columns[:0]], key=mismatch))
        return of_groups(groups)

    def cylindrical(self, values: Floats, points: Floats) -> Floats:
        """Return `values` (..., n, columns) at some `points` in cylindrical components."""
        return self._turned(values, self.axis.frames(points))

    def cartesian(self, values: Floats, points: Floats) -> Floats:
        """Undo that."""
        return self._turned(values, self.axis.frames(points).mT)

    def _turned(self, values: Floats, frames: Floats) -> Floats:
        given = np.concatenate([values, np.zeros((*values.shape[:-1], 1))], axis=-1)
        turned = given.copy()
        for columns in self.vectors:
            turned[..., columns] = np.matvec(frames, given[..., columns])
        for columns in self.tensors.reshape(-1, 3, 3):
            turned[..., columns] = frames @ given[..., columns] @ frames.mT
        return np.ascontiguousarray(turned[..., :-1])


def _readings(columns: Ints, names: tuple[str, ...]) -> Iterator[Ints]:
    """Yield the columns of a vector's or a tensor's entries, in each order that they may have."""
    axes = [component_of(names[k])[1] for k in columns]
    own = np.append(columns[np.argsort(axes)] if len(set(axes)) == len(axes) else columns, -1)
    return (own[order] for order in ORDERS.get(len(columns), ()))
