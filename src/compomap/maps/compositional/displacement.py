"""The displacement space U: no motion across a wall, and equal motion on periodic sides."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.linalg import cholesky_banded
from scipy.linalg.lapack import dtbtrs
from scipy.sparse.csgraph import connected_components, reverse_cuthill_mckee

from compomap.arrays import Floats, Ints, cross, norm
from compomap.fem import forms
from compomap.maps.compositional.polytope import Polytope

PARALLEL = 1e-5
"""Facets whose angle has a smaller sine are collinear, and the vertex between them may slide."""


@dataclass(frozen=True, eq=False)
class OrthonormalBasis:
    """A basis of vector fields that is orthonormal for an inner product. It is never formed."""

    fields: sparse.csr_array  # (2 * nodes, size): any basis of the space, as flattened nodal values
    factor: Floats  # the lower Cholesky factor of its Gram matrix, in LAPACK's band storage

    @property
    def size(self) -> int:
        """The dimension of the space."""
        return self.fields.shape[1]

    def expand(self, coefficients: Floats) -> Floats:
        """Return the nodal values (nodes, 2, ...) of the fields with `coefficients` (size, ...)."""
        values = self.fields @ self._solve(coefficients, "T")
        return values.reshape(len(values) // 2, 2, *coefficients.shape[1:])

    def adjoint(self, gradient: Floats) -> Floats:
        """Turn a gradient by the nodal values (nodes, 2, ...) into one by the coefficients: expand's transpose."""
        return self._solve(self._transposed @ gradient.reshape(-1, *gradient.shape[2:]), "N")

    @cached_property
    def _transposed(self) -> sparse.csr_array:
        return self.fields.T.tocsr()

    def _solve(self, right: Floats, transpose: str) -> Floats:
        return dtbtrs(self.factor, right, uplo="L", trans=transpose)[0] if right.size else right


def orthonormalise(fields: sparse.csr_array, product: sparse.csr_array) -> OrthonormalBasis:
    """Orthonormalise the vector `fields` for the scalar inner product with the matrix `product`."""
    if not fields.shape[1]:
        return OrthonormalBasis(fields, np.empty((1, 0)))
    gram = sparse.csr_array(fields.T @ sparse.kron(product, sparse.eye_array(2), "csr") @ fields)
    order = reverse_cuthill_mckee(gram, symmetric_mode=True)
    lower = sparse.tril(gram[order][:, order], format="coo")
    bands = np.zeros((np.max(lower.row - lower.col) + 1, len(order)), order="F")
    bands[lower.row - lower.col, lower.col] = lower.data
    return OrthonormalBasis(fields[:, order], cholesky_banded(bands, lower=True))


def periodic_classes(polytope: Polytope) -> Ints:
    """Label the nodes so that periodic images, and no others, share a label."""
    space = polytope.space
    links = sparse.lil_array((space.size, space.size))
    for first, second in polytope.facets[polytope.periodic]:
        links[space.edge_dofs(*first), space.edge_dofs(*second[::-1])] = 1
    return connected_components(links, directed=False)[1]


def tangential_fields(polytope: Polytope, walls: Ints, pinned: Ints) -> sparse.csr_array:
    """Return a basis (2 * nodes, size) of the periodic fields that slide along `walls`, and fix `pinned` nodes."""
    space, classes = polytope.space, periodic_classes(polytope)
    tangents: dict[int, list[Floats]] = defaultdict(list)
    for facet in walls:
        chord = np.subtract(*space.mesh.points[facet[::-1]])
        for label in classes[space.edge_dofs(*facet)]:
            tangents[label].append(chord / norm(chord))

    directions = np.tile(np.eye(2), (classes.max() + 1, 1, 1))
    for label, (tangent, *others) in tangents.items():
        slides = all(abs(cross(tangent, other)) < PARALLEL for other in others)
        directions[label] = np.outer([slides, 0], tangent)
    directions[classes[pinned]] = 0

    blocks = directions[classes].transpose(0, 2, 1)
    fields = sparse.bsr_array((blocks, classes, np.arange(space.size + 1))).tocsr()
    fields.eliminate_zeros()
    return fields[:, np.flatnonzero(directions.any(axis=2))]


@dataclass(frozen=True, eq=False)
class DisplacementSpace:
    """The space U with its orthonormal `basis`, and the scalar matrix of the `seminorm` P."""

    basis: OrthonormalBasis
    seminorm: sparse.csr_array


def displacement_space(polytope: Polytope) -> DisplacementSpace:
    """Build U. Where the boundary's name changes it does not slide, so each boundary maps onto itself."""
    seminorm = forms.seminorm(polytope.space, polytope.facets[polytope.seams])
    product = forms.inner_product(polytope.space, seminorm, polytope.length)
    fields = tangential_fields(polytope, np.delete(polytope.facets, polytope.seams.ravel(), axis=0), polytope.junctions)
    return DisplacementSpace(orthonormalise(fields, product), seminorm)


def stack(spaces: Sequence[DisplacementSpace]) -> DisplacementSpace:
    """Return the product of the layers' spaces, in which the squared norms of the layers add up."""
    bands = max(len(space.basis.factor) for space in spaces)
    factors = [np.pad(space.basis.factor, [(0, bands - len(space.basis.factor)), (0, 0)]) for space in spaces]
    fields = sparse.block_diag([space.basis.fields for space in spaces], "csr")
    seminorm = sparse.block_diag([space.seminorm for space in spaces], "csr")
    return DisplacementSpace(OrthonormalBasis(fields, np.asfortranarray(np.hstack(factors))), seminorm)
