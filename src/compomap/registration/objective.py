"""The objective of one registration: f_tg + xi f_pen, with its exact gradient."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from compomap.arrays import Floats, snapped
from compomap.maps.space import MapSpace, Motion, Penalty, Tracker
from compomap.mesh.reference import Probe, ReferenceMesh
from compomap.numerics.polynomials import polynomials
from compomap.numerics.threads import all_in_threads
from compomap.registration.greedy.targets import distributed_target, point_set_target, template_space
from compomap.registration.penalties import MeshPenalty, wall_penalty
from compomap.registration.quadrature import Quadrature, sample_nodes
from compomap.registration.sensors import Sensors
from compomap.registration.settings import ObjectiveSettings


@dataclass(frozen=True, eq=False)
class Problem:
    """What the registrations of all snapshots share. Its lengths are in units of the `space`'s.

    `landmarks` is (snapshots, landmarks, axes), in the user's units, and `parameters` order the warm starts. The
    snapshots `templates` span the first template space, and the landmarks of the first of these are the reference.
    """

    space: MapSpace
    sensors: Sensors
    landmarks: Floats
    parameters: Floats
    templates: tuple[int, ...]
    terms: ObjectiveSettings
    focus: Floats | None = None  # (k, HF nodes): fields whose features place the quadrature, if not the sensors

    @property
    def reference(self) -> ReferenceMesh:
        """The HF mesh."""
        return self.space.family.reference

    @property
    def for_each(self) -> Callable[..., Iterable[Any]]:
        """The `map` over snapshots. In the plane one takes less time than threads take to pass their turn."""
        return map if self.reference.mesh.is_planar else all_in_threads

    @cached_property
    def goals(self) -> Floats:
        """The landmarks in it."""
        return snapped(self.landmarks / self.space.length)

    @cached_property
    def quadrature(self) -> Quadrature:
        """The nodes on which the distributed target is summed. With f_msh, they are all."""
        count = None if self.terms.mesh_penalty else self.terms.points
        focus = self.sensors.values if self.focus is None else self.focus
        return sample_nodes(self.reference, focus, count and count * (self.reference.mesh.dimension - 1))

    @cached_property
    def nodes(self) -> Tracker:
        """Those nodes, as the map moves them."""
        return self.space.track(self.reference.nodes[self.quadrature.nodes])

    @cached_property
    def weights(self) -> Floats:
        """The quadrature weights: areas in the domain, which include the factor J(Psi), and a share for each node.

        By area alone, the coarse cells of a far field would drown what the mesh was made to resolve.
        """
        rule, variances = self.quadrature, self.at_nodes(self.sensors.values).var(axis=0)
        balance = self.terms.node_weight * (variances @ rule.areas) / (variances @ rule.counts or 1)
        return rule.areas + balance * rule.counts

    def template_space(self, templates: Floats) -> Floats:
        """Return an orthonormal basis of the span of `templates` (n, quadrature points) and of the background.

        Polynomials in the coordinates take up a smooth change of the sensor, which a map would otherwise try to mimic.
        """
        if self.terms.background:
            points = self.at_nodes(self.reference.mesh.points.T).T
            centred = (points - points.min(axis=0)) / np.maximum(np.ptp(points, axis=0), 1e-9)
            templates = np.vstack([templates, polynomials(centred, self.terms.background).T])
        return template_space(templates, self.weights)

    def at_nodes(self, fields: Floats) -> Floats:
        """Return `fields` (..., HF nodes) at the quadrature points."""
        return fields[..., self.quadrature.nodes]

    @cached_property
    def reference_landmarks(self) -> Tracker:
        """The points that each map should take to its snapshot's landmarks."""
        return self.space.track(self.reference(self.goals[self.templates[0]]))

    @cached_property
    def f_msh(self) -> MeshPenalty:
        """The penalty on the deformed HF mesh."""
        return MeshPenalty(self.reference.mesh, self.terms.kappa_msh)

    @cached_property
    def barriers(self) -> list[Penalty]:
        """Those of f_jac and f_wall that are switched on. Without a boundary layer there is no f_wall."""
        terms = self.terms
        f_jac = self.space.barrier(terms.epsilon, terms.c_exp) if terms.jacobian_penalty else None
        f_wall = wall_penalty(self.space.family) if terms.wall_penalty and not self.space.keeps_layers else None
        return [penalty for penalty in (f_jac, f_wall) if penalty]

    def probe(self, index: int) -> Probe:
        """Return what interpolates one snapshot's sensor."""
        return self.reference.probe(self.sensors.values[[index]], self.terms.order)

    def mapped_sensor(self, index: int, displacement: Floats) -> Floats:
        """Return s o N(a) of one snapshot, at the quadrature points."""
        return self.probe(index)(self.nodes(displacement).location)[0][0]


class Objective:
    """The objective of the snapshot `index`, for an orthonormal basis `templates` of the template space."""

    def __init__(self, problem: Problem, index: int, templates: Floats) -> None:
        assert problem.terms.xi, "a registration starts once xi is chosen"
        self._problem, self._templates, self._xi = problem, templates, problem.terms.xi
        self._landmarks, self._sensor = problem.goals[index], problem.probe(index)
        self._moved: Motion | None = None

    def __call__(self, displacement: Floats) -> tuple[float, float, Floats]:
        """Return f_tg, f_tg + xi f_pen, and the gradient of that sum by the nodal values `displacement`."""
        problem, terms = self._problem, self._problem.terms
        target = penalty = 0.0
        gradient = np.zeros_like(displacement)
        if terms.distributed or terms.mesh_penalty:
            target, penalty, gradient = self._on_hf_nodes(displacement)
        if len(self._landmarks):
            moved = problem.reference_landmarks(displacement)
            value, by_points = point_set_target(moved.points, self._landmarks)
            target += terms.landmark_weight * value
            gradient += terms.landmark_weight * moved.adjoint(by_points)
        for term in problem.barriers + [problem.space.seminorm] * terms.smoothness_penalty:
            value, by_nodal = term(displacement)
            penalty, gradient = penalty + value, gradient + self._xi * by_nodal
        return target, target + self._xi * penalty, gradient

    def curvature(self) -> Floats | None:
        """Return half the Gauss-Newton matrix of the objective where it was last called, if the space has one."""
        problem = self._problem
        if self._moved is None:
            return None
        (slopes,) = self._sensor(self._moved.location)[1]
        metrics = np.einsum("in,jn,n->nij", slopes, slopes, problem.weights)
        return problem.space.curvature(problem.quadrature.nodes, metrics, self._xi)

    def _on_hf_nodes(self, displacement: Floats) -> tuple[float, float, Floats]:
        """Return the distributed target and f_msh, which share the moved nodes, and their gradient."""
        problem, terms = self._problem, self._problem.terms
        moved = self._moved = problem.nodes(displacement, self._moved)
        target = penalty = 0.0
        gradient = np.zeros((len(problem.weights), displacement.shape[1]))
        if terms.distributed:
            (mapped,), (slopes,) = self._sensor(moved.location)
            target, by_mapped = distributed_target(mapped, self._templates, problem.weights)
            gradient += (by_mapped * slopes).T
        if terms.mesh_penalty:
            penalty, by_points = problem.f_msh(moved.points)
            gradient += self._xi * by_points
        return target, penalty, moved.adjoint(gradient)
