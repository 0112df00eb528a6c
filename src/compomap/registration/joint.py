"""Joint alignment: all maps at once, as polynomials in the parameters.

A registration to fixed templates also bends the domain to mimic changes of amplitude, and each snapshot finds a
local minimum of its own. What the surrogate needs is that the maps and the mapped fields both vary smoothly with
the parameters. This step asks for just that, starting from the maps of the last sweep.
"""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from scipy.linalg import null_space

from compomap.arrays import Floats, snapped
from compomap.numerics.minimise import minimise
from compomap.numerics.parameters import spread_out
from compomap.numerics.pod import pod
from compomap.numerics.rbf import polynomials
from compomap.registration.greedy import Sweep
from compomap.registration.objective import Problem
from compomap.registration.probe import SensorProbe
from compomap.registration.sensors import movement
from compomap.registration.tracking import Moved
from compomap.snapshots import Snapshots

BOUNDARY_WEIGHT = 0.5
"""Thin as it is, the boundary is what engineers read."""
STAGES = 3
MOST_FIELDS = 4
ENOUGH_SNAPSHOTS = 32
"""More add cost and little else, unless the polynomials have many terms."""


def align_jointly(problem: Problem, train: Snapshots, sweep: Sweep, degree: int, xi: float, iterations: int) -> Sweep:
    """Return the maps of that `degree` that leave the fields of `train` nearest to a quadratic in the parameters."""
    shares = movement(train)
    columns = [k for k in np.argsort(-shares, kind="stable")[:MOST_FIELDS] if shares[k] > 0]
    if not degree or not columns or not len(sweep.modes):
        return sweep
    parameters = snapped(train.unit_parameters)
    everywhere = polynomials(parameters, degree)
    # The first template's map stays the identity, or all maps would drift together, and shrink what misfits.
    everywhere = everywhere @ null_space(everywhere[list(problem.templates[:1])])
    rows = spread_out(parameters, max(ENOUGH_SNAPSHOTS, 3 * everywhere.shape[1]))
    scales, fields = train.field_scales()[columns], np.empty((len(rows), train.values.shape[1], len(columns)))
    for own, row in zip(fields, rows, strict=True):
        own[:] = snapped(train.values[row][:, columns] / scales)
    objective = JointObjective(problem, fields.swapaxes(1, 2), everywhere[rows], _trends(parameters[rows]))

    unknowns = (everywhere.T @ sweep.coefficients @ sweep.modes / len(train)).ravel()
    for _ in range(STAGES):
        unknowns = minimise(partial(objective, xi=xi), unknowns, tolerance=1e-3, iterations=iterations).point
        if xi * unknowns @ unknowns < objective(unknowns, 0)[0]:
            break
        xi /= 10  # the fields align so well that the penalty is what holds them back
    maps = pod(everywhere @ unknowns.reshape(everywhere.shape[1], -1))
    return replace(sweep, modes=maps.modes, coefficients=maps.coefficients, eigenvalues=maps.eigenvalues, degree=degree)


@dataclass(frozen=True, eq=False)
class JointObjective:
    """The share of the fields' departure from their trends that is left after mapping, plus xi times the penalties.

    Attributes
    ----------
    fields : (snapshots, fields, HF nodes)
    terms : (snapshots, terms)
        The polynomials of the maps. The unknowns are the coefficients (terms, M) of each, flattened.
    trends : (snapshots, k)
        An orthonormal basis of the variations with the parameters that cost nothing.
    """

    problem: Problem
    fields: Floats
    terms: Floats
    trends: Floats

    def __call__(self, unknowns: Floats, xi: float) -> tuple[float, Floats]:
        """Return the value and its gradient."""
        problem, basis, count = self.problem, self.problem.displacements.basis, len(self.terms)
        displacements = np.moveaxis(basis.expand(unknowns.reshape(-1, basis.size).T) @ self.terms.T, -1, 0)
        for k, displacement in enumerate(displacements):
            self._moves[k] = problem.nodes.move(displacement, self._moves.get(k))
        readings = [probe(self._moves[k].location) for k, probe in enumerate(self._probes)]
        residuals = self._off_trend(np.array([values for values, _ in readings]))

        # A field that mapping spoils will be left to the linear ROM, so its say fades as its misfit grows.
        misfits = np.sum(residuals**2 @ self._weights, axis=0) / self._misfits_at_rest
        value, gradients = self._misfits_at_rest @ np.log1p(misfits) + xi * unknowns @ unknowns, []
        residuals /= 1 + misfits[:, None]
        for k, (residual, (_, slopes)) in enumerate(zip(residuals, readings, strict=True)):
            gradients.append(self._moves[k].pull_back(np.einsum("fn,fin->in", 2 * self._weights * residual, slopes).T))
            for penalty, by_nodal in (problem.f_jac(displacements[k]), problem.f_wall(displacements[k])):
                value += xi / count * penalty
                gradients[-1] += xi / count * by_nodal
        by_terms = [basis.pull_back(gradient) for gradient in np.tensordot(self.terms.T, gradients, 1)]
        return float(value), np.ravel(by_terms) + 2 * xi * unknowns

    def _off_trend(self, fields: Floats) -> Floats:
        return fields - np.tensordot(self.trends, np.tensordot(self.trends.T, fields, 1), 1)

    @cached_property
    def _squares_at_rest(self) -> Floats:
        """(fields, quadrature points)."""
        return np.sum(self._off_trend(self.problem.at_nodes(self.fields)) ** 2, axis=0) + 1e-12

    @cached_property
    def _misfits_at_rest(self) -> Floats:
        return self._squares_at_rest @ self._weights

    @cached_property
    def _weights(self) -> Floats:
        """Without maps, the domain's part is 1. The boundary's is its weight, or less if it varies less."""
        rule, squares = self.problem.quadrature, self._squares_at_rest.sum(axis=0)
        shares = np.array([1, self.problem.terms.node_weight]) / (1 + self.problem.terms.node_weight)
        domain = shares @ [measure / (squares @ measure) for measure in (rule.areas, rule.counts)]
        on_boundary = max(squares @ rule.lengths, rule.lengths.sum() * np.average(squares, weights=rule.areas))
        return domain + BOUNDARY_WEIGHT * rule.lengths / (on_boundary or 1)

    @cached_property
    def _probes(self) -> list[SensorProbe]:
        return [SensorProbe(fields, self.problem.lattice, self.problem.domain.locator) for fields in self.fields]

    @cached_property
    def _moves(self) -> dict[int, Moved]:
        return {}


def supported_degrees(parameters: Floats, highest: int) -> list[int]:
    """Return the degrees from `highest` down whose terms are at most two thirds as many as the snapshots."""
    return [d for d in range(highest, -1, -1) if 3 * polynomials(parameters, d).shape[1] <= 2 * len(parameters)]


def _trends(parameters: Floats) -> Floats:
    """Return the quadratics, or with few snapshots a lower degree: at least half of the variation must count.

    A trend must not pass through all levels of a parameter, or features would be free to move along it.
    """
    levels = np.array([len(np.unique(values.round(6))) for values in parameters.T])
    bases = [polynomials(parameters, degree, np.maximum(levels - 2, 0)) for degree in (2, 1, 0)]
    return next(basis for basis in bases if 2 * basis.shape[1] <= len(parameters)) / np.sqrt(len(parameters))
