"""The objective of one registration: f_tg + xi f_pen, with its exact gradient."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress

import numpy as np

from compomap.arrays import Floats, Ints, snapped
from compomap.maps.compositional import ReferenceDomain
from compomap.maps.displacement import DisplacementSpace
from compomap.maps.geometry import Geometry
from compomap.maps.jacobian import JacobianPenalty
from compomap.mesh.quadratic import Lattice
from compomap.numerics.rbf import polynomials
from compomap.registration.penalties import MeshPenalty, smoothness_penalty
from compomap.registration.probe import SensorProbe
from compomap.registration.quadrature import Quadrature, sample_nodes
from compomap.registration.sensors import Sensors
from compomap.registration.targets import distributed_target, point_set_target, template_space
from compomap.registration.tracking import Moved, TrackedPoints
from compomap.registration.wall_layers import WallPenalty, wall_penalty


@dataclass(frozen=True)
class Terms:
    """Which terms the objective has, and their constants. The config's `objective` explains each."""

    xi: float
    distributed: bool
    landmark_weight: float
    jacobian_penalty: bool
    mesh_penalty: bool
    wall_penalty: bool
    smoothness_penalty: bool
    epsilon: float
    c_exp: float
    kappa_msh: float
    order: int
    points: int | None
    node_weight: float
    background: int | None


@dataclass(frozen=True, eq=False)
class Problem:
    """What the registrations of all snapshots share.

    `landmarks` is (snapshots, landmarks, 2), and the snapshots `templates` span the first template space.
    The landmarks of the first of these are the reference.
    """

    geometry: Geometry
    sensors: Sensors
    landmarks: Floats
    templates: tuple[int, ...]
    terms: Terms

    @property
    def domain(self) -> ReferenceDomain:
        """The reference domain, without units, as all lengths here are."""
        return self.geometry.unitless.domain

    @cached_property
    def goals(self) -> Floats:
        """The landmarks in it."""
        return snapped(self.landmarks / self.geometry.polytope.length)

    @property
    def lattice(self) -> Lattice:
        """The HF nodes, between which the sensors are read."""
        return self.domain.lattice(0, self.terms.order)

    @property
    def displacements(self) -> DisplacementSpace:
        """The space U."""
        return self.geometry.unitless.displacements

    @cached_property
    def quadrature(self) -> Quadrature:
        """The nodes on which the distributed target is summed. With f_msh, they are all."""
        count = None if self.terms.mesh_penalty else self.terms.points
        return sample_nodes(self.domain.locator, self.sensors.values, count)

    @cached_property
    def nodes(self) -> TrackedPoints:
        """Those nodes, as the map moves them."""
        return TrackedPoints(self.domain, self.lattice.nodes[self.quadrature.nodes])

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

        Polynomials in x and y take up a smooth change of the sensor, which a map would otherwise try to mimic.
        """
        if self.terms.background:
            points = self.at_nodes(self.domain.locator.mesh.points.T).T
            centred = (points - points.min(axis=0)) / np.ptp(points, axis=0)
            templates = np.vstack([templates, polynomials(centred, self.terms.background).T])
        return template_space(templates, self.weights)

    def at_nodes(self, fields: Floats) -> Floats:
        """Return `fields` (..., HF nodes) at the quadrature points."""
        return fields[..., self.quadrature.nodes]

    @cached_property
    def reference_landmarks(self) -> TrackedPoints:
        """The points that each map should take to its snapshot's landmarks."""
        return TrackedPoints(self.domain, self.domain.locator(self.goals[self.templates[0]]))

    @cached_property
    def f_msh(self) -> MeshPenalty:
        """The penalty on the deformed HF mesh."""
        return MeshPenalty(self.domain.locator.mesh, self.terms.kappa_msh)

    @cached_property
    def _jacobian_penalties(self) -> list[JacobianPenalty]:
        return [JacobianPenalty(chart.space, self.terms.epsilon, self.terms.c_exp) for chart in self.domain.sequence]

    @cached_property
    def _f_wall(self) -> WallPenalty | None:
        return wall_penalty(self.domain) if self.terms.wall_penalty else None

    def f_jac(self, displacement: Floats) -> tuple[float, Floats]:
        """Return the sum of the penalties on the layers' Jacobians, and its gradient."""
        layers = zip(self._jacobian_penalties, self.domain.split(displacement), strict=True)
        values, gradients = zip(*(penalty(layer.displacement) for penalty, layer in layers), strict=True)
        return sum(values), np.concatenate(gradients)

    def f_wall(self, displacement: Floats) -> tuple[float, Floats]:
        """Return the penalty on changes of wall distance, which is 0 without a boundary layer, and its gradient."""
        return self._f_wall(displacement) if self._f_wall else (0.0, np.zeros_like(displacement))

    def smoothness(self, displacement: Floats) -> tuple[float, Floats]:
        """Return the sum of the layers' seminorms P, and its gradient."""
        return smoothness_penalty(self.displacements.seminorm, displacement)

    def subset(self, rows: Ints) -> "Problem":
        """Return the problem of some snapshots, which include the first templates."""
        sensors, templates = (
            replace(self.sensors, values=self.sensors.values[rows]),
            np.searchsorted(rows, self.templates),
        )
        return replace(self, sensors=sensors, landmarks=self.landmarks[rows], templates=tuple(templates.tolist()))

    def probe(self, index: int) -> SensorProbe:
        """Return the reader of one snapshot's sensor."""
        return SensorProbe(self.sensors.values[[index]], self.lattice, self.domain.locator)

    def mapped_sensor(self, index: int, displacement: Floats) -> Floats:
        """Return s o N(a) of one snapshot, at the quadrature points."""
        return self.probe(index)(self.nodes.move(displacement).location)[0][0]


class Objective:
    """The objective of the snapshot `index`, for an orthonormal basis `templates` of the template space."""

    def __init__(self, problem: Problem, index: int, templates: Floats) -> None:
        self._problem, self._templates = problem, templates
        self._landmarks, self._sensor = problem.goals[index], problem.probe(index)
        self._moved: Moved | None = None

    def __call__(self, displacement: Floats) -> tuple[float, float, Floats]:
        """Return f_tg, f_tg + xi f_pen, and the gradient of that sum by the nodal values `displacement`."""
        problem, terms = self._problem, self._problem.terms
        target = penalty = 0.0
        gradient = np.zeros_like(displacement)
        if terms.distributed or terms.mesh_penalty:
            target, penalty, gradient = self._on_hf_nodes(displacement)
        if len(self._landmarks):
            moved = problem.reference_landmarks.move(displacement)
            value, by_points = point_set_target(moved.points, self._landmarks)
            target += terms.landmark_weight * value
            gradient += terms.landmark_weight * moved.pull_back(by_points)
        switches = terms.jacobian_penalty, terms.wall_penalty, terms.smoothness_penalty
        for term in compress((problem.f_jac, problem.f_wall, problem.smoothness), switches):
            value, by_nodal = term(displacement)
            penalty, gradient = penalty + value, gradient + terms.xi * by_nodal
        return target, target + terms.xi * penalty, gradient

    def _on_hf_nodes(self, displacement: Floats) -> tuple[float, float, Floats]:
        """Return the distributed target and f_msh, which share the moved nodes, and their gradient."""
        problem, terms = self._problem, self._problem.terms
        moved = self._moved = problem.nodes.move(displacement, self._moved)
        target = penalty = 0.0
        gradient = np.zeros((len(problem.weights), 2))
        if terms.distributed:
            (mapped,), (slopes,) = self._sensor(moved.location)
            target, by_mapped = distributed_target(mapped, self._templates, problem.weights)
            gradient += (by_mapped * slopes).T
        if terms.mesh_penalty:
            penalty, by_points = problem.f_msh(moved.points)
            gradient += terms.xi * by_points
        return target, penalty, moved.pull_back(gradient)
