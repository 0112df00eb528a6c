"""Continuous piecewise polynomials on a coarse mesh: the paper's X_hf,p."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from compomap.arrays import Floats, Ints
from compomap.fem.triangle import Triangle, multi_indices, sub_triangles, triangle
from compomap.mesh.locate.locator import Locator
from compomap.mesh.mesh import Mesh


@dataclass(frozen=True, eq=False)
class Space:
    """The scalar Lagrange space of `degree` on `mesh`. The mesh's vertices are its first nodes.

    Its functions go on across the seams that the `periods` (periods, 2) join.
    """

    mesh: Mesh
    degree: int
    periods: Floats = field(default_factory=lambda: np.empty((0, 2)))

    @property
    def element(self) -> Triangle:
        """The reference element."""
        return triangle(self.degree)

    @cached_property
    def locator(self) -> Locator:
        """Finds the element of a point."""
        return Locator(self.mesh, self.periods)

    @cached_property
    def hats(self) -> Floats:
        """The gradients of each element's barycentric coordinates, (elements, 3, 2)."""
        return self.locator.hats()

    @cached_property
    def dofs(self) -> Ints:
        """The global number of each element's nodes, (elements, n)."""
        return number_nodes(self.mesh, self.degree)

    @cached_property
    def nodes(self) -> Floats:
        """The nodes' coordinates, (size, 2)."""
        return _place(self.mesh, self.dofs, self.element.nodes)

    @cached_property
    def subdivided(self) -> Locator:
        """Finds points in a mesh that is as fine as the nodes."""
        return Locator(subdivide(self.mesh, self.degree), self.periods)

    @property
    def size(self) -> int:
        """The number of nodes."""
        return len(self.nodes)

    def gather(self, nodal: Floats) -> Floats:
        """Turn the `nodal` values (size, 2) of a vector field into a row for each element and axis."""
        return nodal.take(self._entries)

    def scatter(self, rows: Floats) -> Floats:
        """Sum such `rows` (2 * elements, n) into the nodes: the transpose of `gather`."""
        return np.bincount(self._entries.ravel(), rows.ravel()).astype(float, copy=False).reshape(-1, 2)

    @cached_property
    def _entries(self) -> Ints:
        return np.hstack([2 * self.dofs, 2 * self.dofs + 1]).reshape(-1, self.dofs.shape[1])

    def edge_dofs(self, start: int, end: int) -> Ints:
        """Return the nodes on the edge between two vertices, in order from `start`."""
        for corners, dofs in zip(self.mesh.triangles.tolist(), self.dofs, strict=True):
            if start in corners and end in corners:
                return dofs[self.element.edge_nodes(corners.index(start), corners.index(end))]
        raise ValueError(f"No edge joins the vertices {start} and {end}.")


def number_nodes(mesh: Mesh, degree: int) -> Ints:
    """Number the nodes of all elements, (elements, n). The model file depends on this order.

    A node is known by the vertices that it lies between, and its multi-index towards each.
    """
    numbers = {frozenset({(vertex, degree)}): vertex for vertex in range(len(mesh.points))}
    keys = [
        frozenset((vertex, count) for vertex, count in zip(corners, index, strict=True) if count)
        for corners in mesh.triangles.tolist()
        for index in multi_indices(degree).tolist()
    ]
    return np.reshape([numbers.setdefault(key, len(numbers)) for key in keys], (len(mesh.triangles), -1))


def subdivide(mesh: Mesh, divisions: int) -> Mesh:
    """Split each triangle into divisions**2 equal ones, which stay together in the numbering."""
    dofs = number_nodes(mesh, divisions)
    points = _place(mesh, dofs, multi_indices(divisions) / divisions)
    return Mesh(points, dofs[:, sub_triangles(divisions)].reshape(-1, 3))


def _place(mesh: Mesh, dofs: Ints, barycentric: Floats) -> Floats:
    points = np.empty((dofs.max() + 1, 2))
    points[dofs] = barycentric @ mesh.points[mesh.triangles]
    return points
