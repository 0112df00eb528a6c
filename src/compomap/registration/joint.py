"""Joint alignment: all maps at once, as polynomials in the parameters or by kriging.

A registration to fixed templates also bends the domain to mimic changes of amplitude, and each snapshot finds a
local minimum of its own. What the surrogate needs is that the maps and the mapped fields both vary smoothly with
the parameters. This step asks for just that, starting from the maps of the last sweep or from the identity.
"""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy.linalg import null_space

from compomap.arrays import Floats, snapped
from compomap.data.snapshots import Snapshots
from compomap.maps.space import Bijection
from compomap.numerics.minimise import Minimum
from compomap.numerics.pod import pod
from compomap.numerics.polynomials import polynomials
from compomap.registration.anneal import STAGES, Stage, blurred, minimise_with
from compomap.registration.greedy.sweeps import KRIGED, Sweep
from compomap.registration.kriged import KrigedObjective
from compomap.registration.objective import Problem
from compomap.registration.sensors import moving_fields
from compomap.registration.settings import JointSettings
from compomap.registration.standing import find_standing
from compomap.registration.trend import JointObjective, trends_of
from compomap.regression.parameters import spread_out

EASINGS = 3
"""xi falls tenfold from one to the next, for as long as the penalty outweighs the target."""
TOLERANCE = 1e-3
PROBES = 4
"""So many mapped snapshots show where the features are."""
ENOUGH_SNAPSHOTS = 32
"""More add cost and little else, unless the polynomials have many terms."""


def align_jointly(
    problem: Problem, train: Snapshots, sweep: Sweep, settings: JointSettings, standing: bool = False
) -> Sweep:
    """Return the smooth maps that leave the fields of `train` nearest to a trend in the parameters.

    In a local space the fields are blurred first, and at the end they may lose their `standing` part.
    """
    columns, degree = moving_fields(train), settings.degree
    if not degree or not columns or not (len(sweep.modes) or problem.space.is_local):
        return sweep
    parameters = snapped(train.unit_parameters)
    everywhere = polynomials(parameters, degree)
    # The first template's map stays the identity, or all maps would drift together, and shrink what misfits.
    everywhere = everywhere @ null_space(everywhere[list(problem.templates[:1])])
    is_kriged = settings.trend == "kriging"
    rows = spread_out(parameters, len(train) if is_kriged else max(ENOUGH_SNAPSHOTS, 3 * everywhere.shape[1]))
    scales, fields = train.field_scales()[columns], np.empty((len(rows), train.values.shape[1], len(columns)))
    for own, row in zip(fields, rows, strict=True):
        own[:] = snapped(train.values[row][:, columns] / scales)
    whole = JointObjective(problem, fields.swapaxes(1, 2), everywhere[rows], trends_of(parameters[rows]))

    unknowns = (everywhere.T @ sweep.coefficients @ sweep.modes / len(train)).ravel()
    stages = STAGES[bool(unknowns.any()) :]  # a first sweep takes the place of the first
    for stage in stages if problem.space.is_local else [Stage(0, 1, 1)]:
        objective = _at_stage(whole, stage, unknowns, standing) if problem.space.is_local else whole
        if is_kriged:
            objective, unknowns = KrigedObjective.around(objective, unknowns, parameters)
            everywhere, whole, degree = objective.terms, replace(whole, terms=objective.terms), KRIGED
        iterations = max(1, round(stage.share * settings.iterations))
        found = _descend(objective, unknowns, stage.stiffening * settings.xi, iterations, 1 if stage.blur else EASINGS)
        unknowns = found.point
    maps = pod(everywhere @ unknowns.reshape(everywhere.shape[1], -1))
    counts = np.full(len(train), found.iterations + settings.iterations - iterations)
    converged = np.full(len(train), found.converged)
    return Sweep(
        maps.modes, maps.coefficients, maps.eigenvalues, sweep.targets, counts, converged, degree, found.progress
    )


def _at_stage(whole: JointObjective, stage: Stage, unknowns: Floats, standing: bool) -> JointObjective:
    """Return the objective of the blurred fields, with its quadrature where the maps so far have put the features."""
    problem, space, fields = whole.problem, whole.problem.space, whole.fields.swapaxes(1, 2)
    points, order = problem.terms.points, problem.terms.order
    terms = problem.terms.model_copy(update={"points": points // 2}) if stage.blur and points else problem.terms
    hf, coefficients = problem.reference, whole.terms @ unknowns.reshape(-1, space.size)

    def map_of(row: int) -> Bijection:
        return space.family.bijection(space.expand(coefficients[row]))

    if stage.blur:
        fields = blurred(hf, fields, stage.blur)
    elif standing:
        fields = fields - find_standing(hf, map(map_of, range(len(fields))), fields, whole.trends, order)
    some = np.unique(np.linspace(0, len(fields) - 1, PROBES).astype(int))
    mapped = [hf.interpolator(0, 1).read(fields[k, :, :1], map_of(k)(hf.nodes))[:, 0] for k in some]
    return replace(whole, problem=replace(problem, terms=terms, focus=np.array(mapped)), fields=fields.swapaxes(1, 2))


def _descend(objective: JointObjective, unknowns: Floats, xi: float, iterations: int, easings: int) -> Minimum:
    for _ in range(easings):
        if is_local := objective.problem.space.is_local:
            objective(unknowns, xi)
        curvature, shares = (objective.curvature(), objective.shares()) if is_local else (None, np.ones((1, 1)))
        found = minimise_with(curvature, xi, partial(objective, xi=xi), unknowns, TOLERANCE, iterations, shares)
        unknowns = found.point
        if (
            easings == 1
            or objective.problem.terms.smoothness_penalty * xi * unknowns @ unknowns < objective(unknowns, 0)[0]
        ):
            break
        xi /= 10  # the fields align so well that the penalty is what holds them back
    return found


def supported_degrees(parameters: Floats, highest: int) -> list[int]:
    """Return the degrees from `highest` down whose terms are at most two thirds as many as the snapshots."""
    return [d for d in range(highest, -1, -1) if 3 * polynomials(parameters, d).shape[1] <= 2 * len(parameters)]
