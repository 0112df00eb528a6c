"""Joint alignment: all maps at once, as polynomials in the parameters or by kriging.

A registration to fixed templates also bends the domain to mimic changes of amplitude, and each snapshot finds a
local minimum of its own. What the surrogate needs is that the maps and the mapped fields both vary smoothly with
the parameters. This step asks for just that, starting from the maps of the last sweep or from the identity.
"""

from dataclasses import replace

import numpy as np
from scipy.linalg import null_space

from compomap.arrays import Floats, snapped
from compomap.data.snapshots import Snapshots
from compomap.maps.space import Bijection, Stage
from compomap.numerics.pod import pod
from compomap.numerics.polynomials import polynomials
from compomap.numerics.threads import all_in_threads
from compomap.registration.anneal import anneal, blurred
from compomap.registration.greedy.sweeps import KRIGED, Sweep
from compomap.registration.kriged import kriging_operator, kriging_terms, learnt_kernel
from compomap.registration.misfit import Misfit
from compomap.registration.objective import Problem
from compomap.registration.sensors import moving_fields
from compomap.registration.settings import JointSettings
from compomap.registration.standing import find_standing
from compomap.regression.folds import clusters, levels_of
from compomap.regression.parameters import spread_out
from compomap.regression.regression import Regression

ENOUGH_SNAPSHOTS = 32
"""More add cost and little else, unless the polynomials have many terms. Kriging takes twice as many a parameter."""


def align_jointly(problem: Problem, train: Snapshots, sweep: Sweep, settings: JointSettings, template: int) -> Sweep:
    """Return the smooth maps that leave the fields of `train` nearest to a trend in the parameters."""
    space, hf, is_kriged = problem.space, train, settings.trend == "kriging"
    columns = moving_fields(train := space.own(hf))
    stages = space.stages[bool(len(sweep.modes)) :] or space.stages  # a first sweep takes the place of the first
    if not settings.degree or not columns or not (len(sweep.modes) or stages[0].blur):
        return sweep
    parameters = snapped(train.unit_parameters)
    everywhere = map_polynomials(parameters, settings.degree)
    # The `template`'s map stays the identity, or all maps would drift together, and shrink what misfits.
    everywhere = everywhere @ null_space(everywhere[[template]])
    for_kriging = ENOUGH_SNAPSHOTS * 2 ** (parameters.shape[1] - 1)
    enough = for_kriging if is_kriged else max(ENOUGH_SNAPSHOTS, 3 * everywhere.shape[1])
    rows = spread_out(parameters, enough)
    trends, terms = trends_of(parameters[rows]), everywhere[rows]

    def scaled(values: Floats) -> Floats:
        return snapped((values[:, columns] - train.values[rows[0], 0, columns]) / train.measure.scales[columns])

    sharp = np.array([scaled(train.values[row]) for row in rows])

    def misfit_at(stage: Stage, unknowns: Floats) -> tuple[Misfit, Floats]:
        nonlocal terms
        maps = terms @ unknowns.reshape(-1, space.size)
        probes = None  # a coarse mesh of the maps' own would blunt the sharp fields
        if hf is not train and not stage.blur:
            probes = [space.hf_probe(scaled(hf.values[row]).astype(np.float32).T, problem.terms.order) for row in rows]
        posed, fields = problem, sharp
        if len(space.stages) > 1:
            posed, fields = _at_stage(problem, stage, sharp, maps, None if probes else trends)
        # Under a wide blur a feature's travel looks like a quadratic, and would be left where it is.
        own = trends_of(parameters[rows], 1) if stage.blur else trends
        misfit = replace(joint_misfit(posed, fields, terms, np.eye(len(rows)) - own @ own.T), probes=probes)
        if not is_kriged:
            return misfit, unknowns
        kernel = learnt_kernel(parameters[rows], misfit.mapped(unknowns))
        terms = kriging_terms(kernel, parameters[rows])
        misfit = joint_misfit(posed, fields, terms, kriging_operator(kernel, parameters[rows]))
        return replace(misfit, probes=probes), np.linalg.lstsq(terms, maps)[0].ravel()

    start = (everywhere.T @ sweep.coefficients @ sweep.modes / len(train)).ravel()
    found = anneal(stages, misfit_at, start, settings.xi, settings.iterations, continuations=2)
    maps = pod((terms if is_kriged else everywhere) @ found.point.reshape(-1, space.size))
    if len(coefficients := maps.coefficients) < len(train):
        kernel = learnt_kernel(parameters[rows], coefficients)
        coefficients = Regression(parameters[rows], coefficients, kernel)(parameters)
    outcome = np.full(len(train), found.iterations), np.full(len(train), found.converged)
    degree = KRIGED if is_kriged else settings.degree
    return Sweep(maps.modes, coefficients, maps.eigenvalues, sweep.targets, *outcome, degree, found.progress)


def joint_misfit(problem: Problem, fields: Floats, terms: Floats, operator: Floats) -> Misfit:
    """Return that of `fields` (snapshots, nodes, fields), with the domain weighted by area and node by node.

    Without maps the domain's part is 1. So is the boundary's, which is what engineers read, or less if it varies less.
    """
    rule, node_weight, fields = problem.quadrature, problem.terms.node_weight, fields.swapaxes(1, 2)
    by_field = np.sum(np.tensordot(operator, problem.at_nodes(fields), 1) ** 2, axis=0) + 1e-12
    squares = by_field.sum(axis=0)
    by_area, by_node = rule.areas / (squares @ rule.areas), node_weight * rule.counts / (squares @ rule.counts)
    domain = (by_area + by_node) / (1 + node_weight)
    on_boundary = max(squares @ rule.lengths, rule.lengths.sum() * np.average(squares, weights=rule.areas))
    weights = domain + rule.lengths / (on_boundary or 1)
    return Misfit(problem, fields, terms, operator, weights, by_field @ weights)


def _at_stage(
    problem: Problem, stage: Stage, fields: Floats, maps: Floats, trends: Floats | None
) -> tuple[Problem, Floats]:
    """Return the problem with its quadrature where the `maps` so far have put the features, and the stage's fields.

    In space, the sharp ones lose their standing part, given its `trends`.
    """
    space, hf, points = problem.space, problem.reference, problem.terms.points
    terms = problem.terms.model_copy(update={"points": points // 2}) if stage.blur and points else problem.terms

    def map_of(row: int) -> Bijection:
        return space.family.bijection(space.expand(maps[row]))

    if stage.blur:
        fields = blurred(hf, fields, stage.blur)
    elif trends is not None and not hf.mesh.is_planar:
        fields = fields - find_standing(hf, map(map_of, range(len(fields))), fields, trends, terms.order)
    some = np.unique(np.linspace(0, len(fields) - 1, 4).astype(int))
    mapped = all_in_threads(lambda k: hf.interpolator(0, 1).read(fields[k, :, :1], map_of(k)(hf.nodes))[:, 0], some)
    return replace(problem, terms=terms, focus=np.array(mapped)), fields


def map_polynomials(parameters: Floats, degree: int) -> Floats:
    """Return an orthogonal basis (snapshots, terms) of those up to `degree` that the levels tell apart."""
    return polynomials(parameters, degree, levels_of(parameters).max(axis=0))


def trends_of(parameters: Floats, highest: int = 2) -> Floats:
    """Return the quadratics, or with few snapshots a lower degree: at least half of the variation must count.

    A trend must not pass through all levels of a parameter, or features would be free to move along it.
    """
    powers = np.maximum(levels_of(parameters).max(axis=0) - 1, 0)
    bases = [polynomials(parameters, degree, powers) for degree in range(highest, -1, -1)]
    count = max(2, clusters(parameters).max() + 1)  # twins say no more than one of them
    return next(basis for basis in bases if 2 * basis.shape[1] <= count) / np.sqrt(len(parameters))


def supported_degree(parameters: Floats, highest: int) -> int:
    """Return the degree up to `highest` whose terms are at most half as many as the snapshots, or else 1 if it can."""
    sizes = [map_polynomials(parameters, degree).shape[1] for degree in range(highest + 1)]
    count = clusters(parameters).max() + 1
    return max(d for d, size in enumerate(sizes) if not d or (size < count if d == 1 else 2 * size <= count))
