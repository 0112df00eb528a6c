"""The bijection Psi from the polytope onto the curved domain."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from compomap.arrays import Floats, Ints, foot, norm, snapped
from compomap.errors import InputError
from compomap.fem import forms
from compomap.fem.curves import meeting_curves
from compomap.fem.piecewise import PolynomialMap
from compomap.fem.space import Space
from compomap.maps.compositional.displacement import (
    OrthonormalBasis,
    orthonormalise,
    periodic_classes,
    tangential_fields,
)
from compomap.maps.compositional.jacobian import JacobianPenalty
from compomap.maps.compositional.polytope import Polytope
from compomap.maps.compositional.settings import PsiSettings
from compomap.mesh.boundary import describe_element, describe_facet, show
from compomap.mesh.mesh import Mesh
from compomap.numerics.minimise import minimise

SOFTEST_BARRIER = 0.3


def solve_psi(polytope: Polytope, settings: PsiSettings) -> PolynomialMap:
    """Minimise f_jac + P_brkn over the maps that take the curved facets to within `delta` of their arcs.

    The constrained points are nodes of the space, so the constraints are bounds on unknowns. The start, which
    minimises P_brkn alone, often folds; so the barrier begins soft, and sharpens to `c_exp`.
    `continuity` weighs the jumps of the gradient between elements, seams included.
    """
    unitless = without_units(polytope)
    problem = _PsiProblem.on(unitless, settings.delta, settings.continuity)
    unknowns = np.zeros(problem.interior.size + problem.slack.shape[1])
    radius = np.where(np.arange(len(unknowns)) < problem.interior.size, np.inf, 1.0)
    for width in np.geomspace(max(SOFTEST_BARRIER, settings.c_exp), settings.c_exp, 5):
        barrier = JacobianPenalty(unitless.space, settings.epsilon, width)
        unknowns = minimise(problem.objective(barrier), unknowns, radius, 0 * unknowns, tolerance=1e-4).point
    return PolynomialMap(polytope.space, polytope.length * problem.displacement(unknowns))


def without_units(polytope: Polytope, bits: int = 30) -> Polytope:
    """Return the polytope in units of its length, rounded to so many `bits`."""
    space, length = polytope.space, polytope.length
    coarse = Mesh(snapped(space.mesh.points / length, bits), space.mesh.triangles)
    space = Space(coarse, space.degree, snapped(space.periods / length, bits))
    return replace(polytope, space=space, arcs=snapped(polytope.arcs / length, bits), length=1)


def require_bijective(psi: PolynomialMap, polytope: Polytope) -> None:
    """Prove that Psi has a positive Jacobian and a boundary that does not meet itself. Then it is one to one."""
    coarse, jacobians = psi.space.mesh, psi.jacobian_bounds()
    if not jacobians.min() > 0:
        element = describe_element(coarse.points, coarse.triangles, int(jacobians.argmin()))
        raise InputError(
            f"Psi folds: {element} has the Jacobian {jacobians.min():.3g}. "
            "Add a vertex on its curved edge or inside it, or move one."
        )
    for pair in meeting_curves(boundary_curves(psi, polytope)):
        first, second = (describe_facet(ends) for ends in coarse.points[polytope.facets[pair]])
        raise InputError(f"Psi's boundary crosses itself, over {first} and {second}. Add a vertex on one of them.")


def boundary_curves(psi: PolynomialMap, polytope: Polytope) -> Floats:
    """Return the Bezier control points of each facet's image, (facets, degree + 1, 2)."""
    space, edge = psi.space, psi.space.element.edge_nodes(0, 1)
    ends = space.mesh.points[polytope.facets]
    t = np.linspace(0, 1, space.degree + 1)[:, None]
    shifts = psi.displacement[[space.edge_dofs(*facet) for facet in polytope.facets]]
    controls = space.element.to_bernstein[np.ix_(edge, edge)] @ shifts
    controls[:, [0, -1]] = shifts[:, [0, -1]]  # free of round-off, so that neighbours join exactly
    return (1 - t) * ends[:, :1] + t * ends[:, 1:] + controls


def boundary_misses(psi: PolynomialMap, polytope: Polytope, mesh: Mesh) -> tuple[Ints, Floats]:
    """Return the HF boundary nodes, and their distances from Psi's boundary in lengths of their own edges."""
    t = np.linspace(0, 1, 2000)[:, None]
    start, end = polytope.space.mesh.points[polytope.facets.T][:, :, None]
    curves = psi(((1 - t) * start + t * end).reshape(-1, 2)).reshape(len(start), -1, 2)
    tails, chords = curves[:, :-1].reshape(-1, 2), np.diff(curves, axis=1).reshape(-1, 2)

    nodes = np.unique(mesh.outline)
    points = mesh.points[nodes]
    near = KDTree(tails + chords / 2).query(points, k=4)[1]
    distances = foot(points[:, None] - tails[near], chords[near])[1].min(axis=1)
    lengths = norm(np.diff(mesh.points[mesh.outline], axis=1)).ravel()
    return nodes, distances / np.bincount(mesh.outline.ravel(), np.repeat(lengths / 2, 2))[nodes]


def boundary_error(psi: PolynomialMap, polytope: Polytope, mesh: Mesh) -> float:
    """Return the largest of those distances. Above 1 the curved mesh does not describe the domain, and is refused."""
    nodes, errors = boundary_misses(psi, polytope, mesh)
    if errors.max() > 1:
        raise InputError(
            f"Psi misses the boundary at {show(mesh.points[nodes[errors.argmax()]])} by {errors.max():.2g} edge "
            "lengths. Add a vertex there, or raise the degree."
        )
    return float(errors.max())


@dataclass(frozen=True, eq=False)
class _PsiProblem:
    """The displacement is `lift`, plus a field of `interior`, plus `slack` times unknowns within [-1, 1]."""

    lift: Floats
    interior: OrthonormalBasis
    slack: sparse.csr_array
    seminorm: sparse.csr_array

    @classmethod
    def on(cls, polytope: Polytope, delta: float, continuity: float = 0.0) -> "_PsiProblem":
        space, classes = polytope.space, periodic_classes(polytope)
        by_class = np.zeros((classes.max() + 1, 2))
        on_arcs: Ints = np.empty(0, int)
        for facet, arc in zip(polytope.facets[polytope.curved], polytope.arcs[polytope.curved], strict=True):
            nodes = space.edge_dofs(*facet)[1:-1]
            by_class[classes[nodes]] = arc[1:-1] - space.nodes[nodes]
            on_arcs = np.append(on_arcs, nodes)

        seminorm = forms.broken_seminorm(space) + continuity * forms.facet_terms(
            space, polytope.facets[polytope.periodic]
        )
        pinned = np.append(on_arcs, np.arange(len(space.mesh.points)))
        interior = orthonormalise(tangential_fields(polytope, polytope.facets, pinned), seminorm)
        lift = by_class[classes] - interior.expand(interior.adjoint(seminorm @ by_class[classes]))
        members = sparse.csr_array(classes[:, None] == np.unique(classes[on_arcs]), dtype=float)
        return cls(lift, interior, sparse.kron(delta * members, sparse.eye_array(2), "csr"), seminorm)

    def displacement(self, unknowns: Floats) -> Floats:
        inside, on_arcs = np.split(unknowns, [self.interior.size])
        return self.lift + self.interior.expand(inside) + (self.slack @ on_arcs).reshape(-1, 2)

    def objective(self, barrier: JacobianPenalty) -> Callable[[Floats], tuple[float, Floats]]:
        def value_and_gradient(unknowns: Floats) -> tuple[float, Floats]:
            displacement = self.displacement(unknowns)
            value, gradient = barrier(displacement)
            bending = self.seminorm @ displacement
            gradient += 2 * bending
            by_unknowns = [self.interior.adjoint(gradient), self.slack.T @ gradient.ravel()]
            return value + float(np.vdot(displacement, bending)), np.concatenate(by_unknowns)

        return value_and_gradient
