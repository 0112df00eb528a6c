"""The misfit of several mapped snapshots: |R U(a)|^2 + penalties.

R removes a trend in the parameters, is the root of kriging's precision, or takes the difference of a pair.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from compomap.arrays import Floats
from compomap.maps.space import Motion, Penalty, Reader
from compomap.registration.objective import Problem

ALIGNED = 0.2
"""The c of the logarithm. A field has the more say the better it aligns, until this share of its misfit is left."""
ROUGHNESS = 1.0
"""The weight of slopes in the preconditioner, which keeps steps from running into f_jac."""


@dataclass(frozen=True, eq=False)
class Misfit:
    """sum_f g_f log(1 + m_f(C) / (c n_f)) + xi (|C - C_0|^2 + mean_k (f_jac + f_wall + f_msh)(a_k)), a_k = C^T p_k.

    m_f = |R U_f|^2 in the weighted L2 norm, where the rows of U_f are the mapped fields u_fk o N(a_k). The logarithm
    takes the say from a field that maps cannot help. Each penalty counts only if the problem's `terms` switch it on.
    """

    problem: Problem
    fields: Floats  # (snapshots, fields, HF nodes)
    terms: Floats  # (snapshots, terms): the p_k; the unknowns are C (terms, M), flattened
    operator: Floats  # (rows, snapshots): R
    weights: Floats  # (quadrature points,)
    norms: Floats  # (fields,): the n_f, which are about their misfits without maps
    prior: Floats | float = 0.0  # C_0
    probes: list[Reader] | None = None  # of the fields, if not by their values on the maps' own mesh
    outflow: Penalty | None = None

    def __call__(self, unknowns: Floats, xi: float) -> tuple[float, Floats]:
        """Return the value and its gradient."""
        problem, space, count = self.problem, self.problem.space, len(self.terms)
        displacements, readings = self._read(unknowns)
        residuals = np.tensordot(self.operator, [values for values, _ in readings], 1)
        misfits = np.sum(residuals**2 @ self.weights, axis=0) / self.norms
        scale = (1 + ALIGNED) / 2 * self.norms / self.norms.sum()
        by_misfits = 2 * scale / self.norms / (ALIGNED + misfits)
        weighted = np.tensordot(self.operator.T, residuals, 1) * np.outer(by_misfits, self.weights)
        value, gradients = scale @ np.log1p(misfits / ALIGNED), np.empty(displacements.shape)

        penalties = [(xi, each) for each in problem.barriers]
        penalties += [(1, each) for each in (*space.stiffness(), self.outflow) if each]

        def pull(k: int) -> float:
            moved, total, by_points = self._moves[k], 0.0, np.einsum("fn,fin->ni", weighted[k], readings[k][1])
            if problem.terms.mesh_penalty:
                penalty, by_nodes = problem.f_msh(moved.points)
                total, by_points = xi / count * penalty, by_points + xi / count * by_nodes
            gradients[k] = moved.adjoint(by_points)
            for weight, term in penalties:
                penalty, by_nodal = term(displacements[k])
                total += weight / count * penalty
                gradients[k] += weight / count * by_nodal if penalty else 0
            return total

        value += sum(self.problem.for_each(pull, range(count)))
        by_terms = space.adjoint(np.tensordot(gradients, self.terms, (0, 0))).T
        ridge, change = xi * problem.terms.smoothness_penalty, unknowns - self.prior
        return float(value + ridge * change @ change), np.ravel(by_terms) + 2 * ridge * change

    def curvature(self, unknowns: Floats) -> tuple[Floats | None, Floats]:
        """Return half the Gauss-Newton matrix of one term, if the space has one, and each term's multiple (terms, 1).

        Under kriging's R, rough terms have far more.
        """
        slopes = np.array([each for _, each in self._read(unknowns)[1]]) * np.sqrt(self.weights / self.norms.sum())
        likeness = np.tensordot(slopes, slopes, ((1, 2, 3), (1, 2, 3)))
        curvatures = np.sum((self.operator.T @ self.operator * likeness) @ self.terms * self.terms, axis=0)
        metrics = np.einsum("kfin,kfjn->nij", slopes, slopes)
        matrix = self.problem.space.curvature(self.problem.quadrature.nodes, metrics, ROUGHNESS)
        return matrix, curvatures[:, None] / (np.trace(likeness) or 1)

    def mapped(self, unknowns: Floats) -> Floats:
        """Return the mapped fields as rows, whose distances are those of the weighted norm."""
        return np.array([(values * np.sqrt(self.weights)).ravel() for values, _ in self._read(unknowns)[1]])

    def _read(self, unknowns: Floats) -> tuple[Floats, list[tuple[Floats, Floats]]]:
        """Return the displacements, and each snapshot's values and gradients at the points that its own moves."""
        space, nodes, moves = self.problem.space, self.problem.nodes, self._moves
        displacements = np.tensordot(self.terms, space.expand(unknowns.reshape(-1, space.size).T), (1, 2))

        def read(k: int, probe: Reader) -> tuple[Floats, Floats]:
            moves[k] = nodes(displacements[k], moves.get(k))
            return probe(moves[k].location)

        return displacements, list(self.problem.for_each(read, range(len(displacements)), self._probes))

    @cached_property
    def _probes(self) -> list[Reader]:
        return self.probes or [self.problem.reference.probe(fields, self.problem.terms.order) for fields in self.fields]

    @cached_property
    def _moves(self) -> dict[int, Motion]:
        return {}
