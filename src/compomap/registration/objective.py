"""The objective of one registration: f_tg + xi f_pen, with its exact gradient."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from compomap.arrays import Floats
from compomap.maps.compositional import ReferenceDomain
from compomap.maps.displacement import DisplacementSpace, displacement_space
from compomap.maps.jacobian import JacobianPenalty
from compomap.maps.polytope import Polytope
from compomap.mesh.linear import lumped_masses
from compomap.registration.penalties import MeshPenalty, smoothness_penalty
from compomap.registration.sensors import Sensors
from compomap.registration.targets import SensorProbe, distributed_target, point_set_target
from compomap.registration.tracking import TrackedPoints


@dataclass(frozen=True)
class Terms:
    """Which terms the objective has, and their constants. The config's `objective` explains each."""

    xi: float
    distributed: bool
    landmark_weight: float
    jacobian_penalty: bool
    mesh_penalty: bool
    smoothness_penalty: bool
    epsilon: float
    c_exp: float
    kappa_msh: float


@dataclass(frozen=True, eq=False)
class Problem:
    """What the registrations of all snapshots share.

    `landmarks` is (snapshots, landmarks, 2), and the snapshots `templates` span the first template space.
    The landmarks of the first of these are the reference.
    """

    polytope: Polytope
    domain: ReferenceDomain
    sensors: Sensors
    landmarks: Floats
    templates: tuple[int, ...]
    terms: Terms

    @cached_property
    def displacements(self) -> DisplacementSpace:
        """The space U."""
        return displacement_space(self.polytope)

    @cached_property
    def nodes(self) -> TrackedPoints:
        """The HF nodes. They are the quadrature points of the distributed target, and carry f_msh."""
        return TrackedPoints(self.domain.psi, self.domain.locator.mesh.points, self.domain.nodes_in_polytope)

    @cached_property
    def weights(self) -> Floats:
        """The quadrature weights. Being areas in the domain, they include the factor J(Psi)."""
        return lumped_masses(self.domain.locator.mesh) / self.polytope.length**2

    @cached_property
    def reference_landmarks(self) -> TrackedPoints:
        """The points that each map should take to its snapshot's landmarks."""
        return TrackedPoints.at(self.domain.psi, self.landmarks[self.templates[0]])

    @cached_property
    def f_msh(self) -> MeshPenalty:
        """The penalty on the deformed HF mesh."""
        return MeshPenalty(self.domain.locator.mesh, self.terms.kappa_msh)

    @cached_property
    def f_jac(self) -> JacobianPenalty:
        """The penalty on the Jacobian of N_p(a)."""
        return JacobianPenalty(self.polytope.space, self.terms.epsilon, self.terms.c_exp)

    def mapped_sensor(self, index: int, displacement: Floats) -> Floats:
        """Return s o N_p(a) of one snapshot, at the quadrature points."""
        return SensorProbe(self.sensors, index)(self.nodes.move(displacement))[0]


class Objective:
    """The objective of the snapshot `index`, for an orthonormal basis `templates` of the template space."""

    def __init__(self, problem: Problem, index: int, templates: Floats) -> None:
        self._problem, self._templates = problem, templates
        self._landmarks = problem.landmarks[index]
        self._sensor = SensorProbe(problem.sensors, index)

    def __call__(self, displacement: Floats) -> tuple[float, float, Floats]:
        """Return f_tg, f_tg + xi f_pen, and the gradient of that sum by the nodal values `displacement`."""
        problem, terms = self._problem, self._problem.terms
        target = penalty = 0.0
        gradient = np.zeros_like(displacement)
        if terms.distributed or terms.mesh_penalty:
            target, penalty, gradient = self._on_hf_nodes(displacement)
        if len(self._landmarks):
            moved, weight = problem.reference_landmarks.move(displacement), terms.landmark_weight
            value, by_points = point_set_target(moved.in_domain, self._landmarks)
            weight /= problem.polytope.length**2
            target += weight * value
            gradient += weight * problem.reference_landmarks.to_nodal(moved.to_polytope(by_points))
        if terms.jacobian_penalty:
            value, by_nodal = problem.f_jac(displacement)
            penalty, gradient = penalty + value, gradient + terms.xi * by_nodal
        if terms.smoothness_penalty:
            value, by_nodal = smoothness_penalty(problem.displacements.seminorm, displacement)
            penalty, gradient = penalty + value, gradient + terms.xi * by_nodal
        return target, target + terms.xi * penalty, gradient

    def _on_hf_nodes(self, displacement: Floats) -> tuple[float, float, Floats]:
        """Return the distributed target and f_msh, which share the moved nodes, and their gradient."""
        problem, terms = self._problem, self._problem.terms
        moved = problem.nodes.move(displacement)
        target = penalty = 0.0
        gradient = np.zeros_like(moved.in_polytope)
        if terms.distributed:
            mapped, slopes = self._sensor(moved)
            target, by_mapped = distributed_target(mapped, self._templates, problem.weights)
            gradient += by_mapped[:, None] * slopes
        if terms.mesh_penalty:
            penalty, by_points = problem.f_msh(moved.in_domain)
            gradient += terms.xi * moved.to_polytope(by_points)
        return target, penalty, problem.nodes.to_nodal(gradient)
