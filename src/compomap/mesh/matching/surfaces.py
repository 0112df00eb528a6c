"""Matching one shape's surface in space to another's, which has other facets: name to name, and edge to sharp edge.

The surface is a membrane, which is drawn to the nearest points of the other that face the same way, and grows supple
step by step. Where the two overlap it slides freely, so only their edges and rims place it along itself.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from compomap.arrays import Floats, Ints, norm
from compomap.errors import InputError
from compomap.mesh.linear import adjacency, from_rows, row_means, stiffness
from compomap.mesh.locate.locator import Locator
from compomap.mesh.matching.creases import Creases
from compomap.mesh.mesh import Mesh, facet_normals, keys_of, opposite_facets
from compomap.numerics.elliptic import elliptic_solver

FACING = 0.15
"""A difference of one radian between normals counts as a distance of this share of a part's size."""
SOFTENING, SUPPLEST, ROUNDS = 2, 2.0, 6
"""The factor on the stiffness between stages, its last value in squared edges, and the rounds of a stage."""
SHARP, FAR = 30, 0.1
"""The weight of a crease beside a facet, and the share of a part's size beyond which another is not the same."""
LOOSE = 0.1
"""The share of its hold that a crease has along itself."""
UNNAMED = "the unnamed boundary"


def skin_of(mesh: Mesh) -> Mesh:
    """Return a volume's outline, or a surface itself, as a surface on the same nodes."""
    return Mesh(mesh.points, mesh.outline if mesh.dimension == 3 else mesh.simplices)


def parts_of(mesh: Mesh) -> dict[str, Ints]:
    """Return the rows of the skin's facets that each name has."""
    facets = skin_of(mesh).cells
    labels = mesh.labels(facets) if mesh.dimension == 3 else np.full(len(facets), -1)
    return {[*mesh.boundaries, UNNAMED][k]: np.flatnonzero(labels == k) for k in np.unique(labels)}


@dataclass(frozen=True, eq=False)
class Patch:
    """Points of a part of a surface, with their unit `normals`, and the `spacings` between them."""

    points: Floats
    normals: Floats
    spacings: Floats

    @classmethod
    def of(cls, nodes: Floats, facets: Ints, area: float = np.inf) -> "Patch":
        """Take the middle of each facet, and more points in one that is larger than that `area`."""
        normals = facet_normals(nodes, facets)
        sizes = norm(normals) + np.finfo(float).tiny
        counts = 1 + (sizes // area).astype(int)
        rows = np.repeat(np.arange(len(facets)), counts)
        turns = (
            1 / 3 + np.outer(np.arange(len(rows)) - (np.cumsum(counts) - counts)[rows], [0.7548777, 0.5698403])
        ) % 1
        turns = np.where(turns.sum(axis=1, keepdims=True) > 1, 1 - turns, turns)
        points = np.vecmat(np.column_stack([turns, 1 - turns.sum(axis=1)]), nodes[facets[rows]])
        return cls(points, (normals / sizes[:, None])[rows], np.sqrt(sizes / counts)[rows])

    def __getitem__(self, rows: Ints | slice) -> "Patch":
        return Patch(self.points[rows], self.normals[rows], self.spacings[rows])

    def features(self, size: float) -> Floats:
        """Return coordinates in which points are near if they also face the same way."""
        return np.hstack([self.points, FACING * size * self.normals])


@dataclass(frozen=True, eq=False)
class Membrane:
    """The skin of a `mesh`, which comes from a `source`."""

    mesh: Mesh
    source: str

    @cached_property
    def nodes(self) -> Ints:
        """Those of the mesh that are on it."""
        return np.unique(skin_of(self.mesh).cells)

    def onto(self, other: Mesh, source: str) -> Floats:
        """Return the places of its `nodes` on the skin of an `other` mesh, which must be of the same topology."""
        self.require_like(other, source)
        skin = skin_of(other)
        return self.onto_parts({name: (skin.points, skin.cells[rows]) for name, rows in parts_of(other).items()})

    def require_like(self, other: Mesh, source: str) -> None:
        """Refuse a mesh of another topology."""
        ours, theirs = _topology(self.mesh), _topology(other)
        if ours != theirs:
            differing = [name for name in ours | theirs if ours.get(name) != theirs.get(name)]
            raise InputError(
                f"{source} and {self.source} differ in topology, so their shapes cannot be matched: {differing[0]} has "
                f"{theirs.get(differing[0], 'no facet')} in one, and {ours.get(differing[0], 'no facet')} in the other."
            )

    def onto_parts(self, parts: Mapping[str, tuple[Floats, Ints]], within: Floats | None = None) -> Floats:
        """Do so given the nodes and facets of some `parts`, as far as they lie `within` a box (2, 3).

        The others slide on themselves.
        """
        points, cells = self._skin.points, self._skin.cells
        patches = {name: self._sampled(name, *own, within) for name, own in parts.items()}
        (moves, strains), goals = self._stretched(patches), dict[str, _Goal]()
        for name, rows in self._parts.items():
            patch, size, lines = patches.get(name, self._patches[name]), self._sizes[name], None
            moved = Patch.of(points + moves, cells[rows])
            sign = np.sign(np.vdot(moved.normals, patch.normals[KDTree(patch.points).query(moved.points)[1]])) or 1
            if name in parts:  # a file's triangles may face either way
                nodes, facets = parts[name]
                lines = Creases.of(Mesh(nodes, facets[:, :: int(sign)])).lines(nodes, 3 * moved.spacings.mean())
            goals[name] = _Goal(Patch(patch.points, sign * patch.normals, patch.spacings), lines, size)
        for stiff, solve in self._stages:
            for _ in range(ROUNDS):
                of_facets, of_creases = self._pulls(points + moves, goals)
                moves = solve(self._weights * moves + of_facets + SHARP * of_creases + stiff * strains)
        return points + moves

    def _sampled(self, name: str, nodes: Floats, facets: Ints, within: Floats | None) -> Patch:
        patch = Patch.of(nodes, facets, 4 * self._skin.sizes[self._parts[name]].mean())
        if within is None:
            return patch
        return patch[np.flatnonzero(np.all((within[0] <= patch.points) & (patch.points <= within[1]), axis=1))]

    def _pulls(self, points: Floats, goals: Mapping[str, "_Goal"]) -> tuple[Floats, Floats]:
        """Return how far each node is from its goal, as a mean over the facets round it, and over the creases."""
        of_facets, of_creases, directions = np.zeros((len(self._skin.cells), 3)), [], []
        for name, rows in self._parts.items():
            of_facets[rows] = goals[name].across(Patch.of(points, self._skin.cells[rows]))
            of_creases.append(goals[name].sideways(*(lines := self._creases[name].lines(points))))
            directions.append(lines[1])
        # At a corner, each crease holds the node only across itself.
        along, sharp = np.vstack(directions), np.flatnonzero(self._weights > 1)
        means, pulls = self._from_creases[sharp], np.zeros(points.shape)
        holds = np.eye(3) - (1 - LOOSE) * (means @ (along[:, None] * along[..., None]).reshape(-1, 9)).reshape(-1, 3, 3)
        pulls[sharp] = np.linalg.solve(holds, (means @ np.vstack(of_creases))[..., None])[..., 0]
        return self._to_nodes @ of_facets, pulls

    def _stretched(self, goals: Mapping[str, Patch]) -> tuple[Floats, Floats]:
        """Return the moves that take each part's box to its goal's, and the loads that make such stretches free."""
        skin = self._skin
        moves, weights, strains = np.zeros((len(skin.cells), 3)), np.zeros(len(skin.cells)), np.zeros(skin.points.shape)
        for name, rows in self._parts.items():
            own = self._patches[name]
            (low, high), (start, end) = (
                np.quantile(each.points, [0, 1], axis=0) for each in (own, goals.get(name, own))
            )
            slack = 2 * own.spacings.max()
            rates = (end - start + slack) / (high - low + slack) - 1
            moves[rows] = (start + end - low - high) / 2 + rates * (own.points - (low + high) / 2)
            weights[rows] = 1 if np.abs(moves[rows]).max() > slack / 4 else 1e-3
            strains += stiffness(Locator(Mesh(skin.points, skin.cells[rows]))) @ (skin.points * rates)
        system = sparse.csr_array(self._laplacian + sparse.diags_array(self._to_nodes @ weights))
        return elliptic_solver(system, 2, 0)(self._to_nodes @ (weights[:, None] * moves) + strains), strains

    @cached_property
    def _skin(self) -> Mesh:
        return Mesh(self.mesh.points[self.nodes], np.searchsorted(self.nodes, skin_of(self.mesh).cells))

    @cached_property
    def _parts(self) -> dict[str, Ints]:
        return parts_of(self.mesh)

    @cached_property
    def _patches(self) -> dict[str, Patch]:
        return {name: Patch.of(self._skin.points, self._skin.cells[rows]) for name, rows in self._parts.items()}

    @cached_property
    def _sizes(self) -> dict[str, float]:
        return {name: float(np.ptp(own.points, axis=0).max()) for name, own in self._patches.items()}

    @cached_property
    def _to_nodes(self) -> sparse.csr_array:
        cells = self._skin.cells
        return row_means(sparse.csr_array(from_rows(np.ones(cells.shape), cells, len(self.nodes)).T))

    @cached_property
    def _creases(self) -> dict[str, Creases]:
        return {name: Creases.of(Mesh(self._skin.points, self._skin.cells[rows])) for name, rows in self._parts.items()}

    @cached_property
    def _from_creases(self) -> sparse.csr_array:
        edges = np.vstack([each.edges for each in self._creases.values()])
        return row_means(sparse.csr_array(from_rows(np.ones(edges.shape), edges, len(self.nodes)).T))

    @cached_property
    def _weights(self) -> Floats:
        return 1 + SHARP * self._from_creases.sum(axis=1)[:, None]

    @cached_property
    def _laplacian(self) -> sparse.csr_array:
        return stiffness(Locator(self._skin))

    @cached_property
    def _stages(self) -> list[tuple[float, Callable[[Floats], Floats]]]:
        """Each stiffness, with the solve that all shapes share."""
        count, masses = int(np.log(len(self.nodes) / 8) / np.log(SOFTENING)), sparse.diags_array(self._weights[:, 0])
        stages = SUPPLEST * SOFTENING ** np.arange(max(count, 1), -1, -1.0)
        return [(each, elliptic_solver(sparse.csr_array(masses + each * self._laplacian), 2, 0)) for each in stages]


@dataclass(frozen=True, eq=False)
class _Goal:
    """A `patch` of that `size` to lie on, and the `lines` of its creases."""

    patch: Patch
    lines: tuple[Floats, Floats, Floats] | None
    size: float

    def across(self, own: Patch) -> Floats:
        """Return the way from some facets to the planes of the nearest."""
        nearest = self.patch[self._facets.query(own.features(self.size), eps=1)[1]]
        return nearest.normals * np.vecdot(nearest.points - own.points, nearest.normals)[:, None]

    def sideways(self, points: Floats, directions: Floats, normals: Floats) -> Floats:
        """Return that from some creases to the nearest like ones. It fades for those that the goal lacks."""
        if self.lines is None or not len(self.lines[0]):
            return np.zeros(points.shape)
        distances, nearest = self._lines.query(self._features(points, directions, normals))
        gaps, along = self.lines[0][nearest] - points, self.lines[1][nearest]
        return (gaps - along * np.vecdot(gaps, along)[:, None]) / (1 + (distances[:, None] / (FAR * self.size)) ** 4)

    def _features(self, points: Floats, directions: Floats, normals: Floats) -> Floats:
        axes = (directions[:, None] * directions[..., None]).reshape(-1, 9)
        return np.hstack([points, FACING * self.size * np.hstack([normals, axes])])

    @cached_property
    def _facets(self) -> KDTree:
        return KDTree(self.patch.features(self.size))

    @cached_property
    def _lines(self) -> KDTree:
        assert self.lines is not None
        return KDTree(self._features(*self.lines))


def _topology(mesh: Mesh) -> dict[str, str]:
    """Describe each part by its pieces, and the whole skin by its handles or holes."""
    skin, described = skin_of(mesh), {}
    for name, rows in parts_of(mesh).items():
        pieces = connected_components(adjacency(skin.cells[rows], len(skin.points)), directed=False)[1]
        count = len(np.unique(pieces[skin.cells[rows]]))
        described[name if name == UNNAMED else f"the boundary {name!r}"] = f"{count} piece{'s' * (count > 1)}"
    edges = np.unique(keys_of(opposite_facets(skin.cells).reshape(-1, 2)))
    characteristic = len(np.unique(skin.cells)) - len(edges) + len(skin.cells)
    return described | {"the whole surface": f"the Euler characteristic {characteristic}"}
