"""The measure of all errors: a field's root-mean-square error over its variation, with a vector as one field.

The variation is the root-mean-square departure of the training snapshots from their mean. All nodes or cells count
alike: a mesh is fine where its maker cares, and by volume a far field would be all that counts. So no offset and no
unit changes an error.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from compomap.arrays import Bools, Floats, Ints
from compomap.data.layout import Layout
from compomap.data.planes import component_of
from compomap.mesh.cells import centres_at
from compomap.mesh.mesh import Mesh

ROUND_OFF = 1e-7
"""Of relative errors, since solvers write, and modes are stored, in single precision."""
FAINT = 0.1
"""On a boundary a field's variation is at least this share of that in the domain, as on a wall that stays dry."""
WHITE = 0.6
"""Noise differs from one node to the next as much as overall. A field does if it has more than this share."""
SAMPLED_NODES = 2000


@dataclass(frozen=True, eq=False)
class Regions:
    """The domain and then each boundary, as rows that average over the nodes, cells or faces where a field exists."""

    averages: list[sparse.csr_array]
    kinds: Ints  # (columns,): which of those each takes

    @classmethod
    def of(cls, mesh: Mesh, boundaries: Sequence[str], layout: Layout, columns: Sequence[str]) -> "Regions":
        """Return those of a working `mesh`. For a field of the boundary alone, that is the domain."""
        parts, averages, kinds = parts_of_regions(mesh, boundaries), {}, np.zeros(len(columns), int)
        for name, own in layout.columns(columns).items():
            if (key := (name in layout.on_cells, name if name in layout.absent else "")) not in averages:
                rows = [
                    np.flatnonzero(np.bincount(np.ravel(layout.value_nodes(mesh, part) if key[0] else part)))
                    for part in parts
                ]
                if layout.on_cells and not key[0]:
                    centres = np.append(centres_at(mesh, mesh.simplices), layout.face_nodes(mesh))
                    rows = [np.setdiff1d(each, centres) for each in rows]
                if key[1]:
                    rows = [each[~layout.absent[name][each]] for each in rows]
                    rows[0] = (
                        rows[0]
                        if len(rows[0])
                        else np.intersect1d(layout.face_nodes(mesh), np.flatnonzero(~layout.absent[name]))
                    )
                averages[key] = _averaging(rows, len(mesh.points))
            kinds[own] = list(averages).index(key)
        return cls(list(averages.values()), kinds)

    def means(self, values: Floats) -> Floats:
        """Return the means (regions, columns) of `values` (nodes, columns)."""
        return np.array([each @ values for each in self.averages])[self.kinds, :, np.arange(len(self.kinds))].T

    def nodes(self, column: int) -> Ints:
        """Return those that count for a `column`."""
        return self.averages[self.kinds[column]][[0]].indices

    def sample(self, column: int) -> Ints:
        """Return some of them. At random, since a stride could follow one grid line."""
        return np.sort(np.random.default_rng(0).permutation(self.nodes(column))[:SAMPLED_NODES])


def parts_of_regions(mesh: Mesh, boundaries: Sequence[str]) -> list[Ints]:
    """Return the simplices, and the facets of some `boundaries`. A coarse mesh may have none on a short one."""
    return [mesh.simplices, *(mesh.boundaries.get(name, np.empty((0, mesh.dimension), int)) for name in boundaries)]


@dataclass(frozen=True, eq=False)
class Measure:
    """The `variations` (regions, fields) of the fields with these `names`, and the field of each working column."""

    names: tuple[str, ...]
    field_of: Ints
    variations: Floats
    counts: Bools  # (fields,): which vary by more than round-off. The others decide nothing

    @classmethod
    def of(cls, values: Floats, columns: Sequence[str], layout: Layout, points: Floats, regions: Regions) -> "Measure":
        """Return that of the training `values` (snapshots, nodes, columns)."""
        names, field_of = _fields_of(columns, layout)
        mean, members = values.mean(axis=0), np.eye(len(names))[field_of]
        variances = regions.means(np.asarray(sum((each - mean) ** 2 for each in values)) / len(values)) @ members
        squares = regions.means(mean**2)[0] @ members
        near = {
            kind: _near(points, regions, k)
            for kind, k in zip(*np.unique(regions.kinds, return_index=True), strict=True)
        }
        roughness, spread = (
            np.transpose([_texture(values[:, near[kind], k]) for k, kind in enumerate(regions.kinds)]) @ members
        )
        is_white = roughness > WHITE * variances[0]
        is_noise = is_white & ((variances[0] < (10 * ROUND_OFF) ** 2 * squares) | (variances[0] > spread / 2))
        counts = ~is_noise & (variances[0] > ROUND_OFF**4 * squares)
        counts |= not counts.any()
        in_domain = np.where(counts, variances[0], variances[0] + ROUND_OFF**2 * squares)
        variations = np.sqrt(np.maximum([in_domain, *variances[1:]], FAINT**2 * in_domain))
        return cls(names, field_of, np.where(variations > 0, variations, 1), counts)

    @property
    def scales(self) -> Floats:
        """What each column is divided by, before fields are compared. It all but silences one that does not count."""
        return (self.variations[0] / np.where(self.counts, 1, 1e-4))[self.field_of]

    def __call__(self, squares: Floats) -> Floats:
        """Return the errors (..., regions, fields), given their mean `squares` (..., regions, columns)."""
        return np.sqrt(squares @ np.eye(len(self.names))[self.field_of]) / self.variations

    def overall(self, errors: Floats) -> Floats:
        """Return the root mean square of `errors` (..., fields) over the fields that count."""
        return np.sqrt(np.mean(errors[..., self.counts] ** 2, axis=-1))


def _fields_of(columns: Sequence[str], layout: Layout) -> tuple[tuple[str, ...], Ints]:
    """Return the fields' names, and the field of each column. Scalars such as U_x and U_y are one vector."""
    users = layout.columns(columns)
    parts = {name: (name, "") if len(own) > 1 else component_of(columns[own[0]]) for name, own in users.items()}
    vectors = [vector for vector, axis in parts.values() if axis and vector not in users]
    field = {name: vector if axis and vectors.count(vector) > 1 else name for name, (vector, axis) in parts.items()}
    names, field_of = tuple(dict.fromkeys(field.values())), np.zeros(len(columns), int)
    for name, own in users.items():
        field_of[own] = names.index(field[name])
    return names, field_of


def _near(points: Floats, regions: Regions, column: int) -> Ints:
    """Return some of a column's nodes, each followed by its nearest others."""
    from scipy.spatial import KDTree  # slow to import

    rows, some = regions.nodes(column), regions.sample(column)
    return rows[KDTree(points[rows], balanced_tree=False).query(points[some], range(1, min(5, len(rows)) + 1))[1]]


def _texture(own: Floats) -> tuple[float, float]:
    """Return half the mean square by which the variation of values at those differs among them, and their variance."""
    return float(np.mean((own[..., 1:] - own[..., :1]).var(axis=0)) / 2), float(own[..., 0].var())


def _averaging(parts: Sequence[Ints], nodes: int) -> sparse.csr_array:
    sizes = np.array(list(map(len, parts)))
    entries = 1 / np.repeat(sizes, sizes), np.concatenate(parts), np.append(0, sizes.cumsum())
    return sparse.csr_array(entries, shape=(len(parts), nodes))
