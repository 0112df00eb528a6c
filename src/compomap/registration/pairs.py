"""Registration of neighbours to each other. They still look alike where features appear, merge or leave."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from compomap.arrays import Floats, Ints
from compomap.data.measure import ROUND_OFF
from compomap.maps.space import MapSpace, Penalty, Stage
from compomap.registration.anneal import anneal, blurred
from compomap.registration.misfit import ALIGNED, Misfit
from compomap.registration.objective import Problem
from compomap.registration.outflow import outflow_penalty
from compomap.registration.sensors import Sensors
from compomap.registration.settings import ObjectiveSettings
from compomap.regression.neighbours import Neighbourhoods, partners

WIDEST = 0.3
"""The blur of a further first stage, which finds a feature that has jumped many times its own width."""
XI, ITERATIONS = 0.1, 20
"""Two snapshots say less than a whole sweep, so their map is stiffer. A supple one would mimic changes of amplitude."""
MEMORY = 0.9
"""The penalty measures from this share of the velocity that the pairs before suggest. So a front that has left the
domain keeps its speed."""
SIDES = np.array([[-1.0], [1.0]])
"""Both snapshots meet half way: their maps are N(-a) and N(a), and R takes their difference."""


def register_pairs(space: MapSpace, centres: Floats, sharp: Floats, terms: ObjectiveSettings) -> tuple[Ints, Floats]:
    """Register the fields `sharp` (snapshots, nodes, fields) of neighbouring `centres`.

    Returns the pairs (pairs, 2), and the coefficients of the flow from each first to its second, in twice the layers
    of the `space`. The links come first. Second neighbours show how features accelerate, and serve validation.
    """
    hf, around = space.family.reference, Neighbourhoods.of(centres)
    stages = [Stage(WIDEST, space.stages[0].stiffening), *(s for s in space.stages if s.blur), space.stages[-1]]
    terms = terms.model_copy(update={"points": terms.points and terms.points // 2})
    versions = {}
    for stage in stages:
        fields = blurred(hf, sharp, stage.blur) if stage.blur else sharp
        sizes = np.array([np.mean((fields[i] - fields[j]) ** 2, axis=0) for i, j in around.links])
        usual = np.median(sizes, axis=0) + ROUND_OFF * sizes.mean() + ROUND_OFF**2
        versions[stage] = fields / np.sqrt(usual)
    pairs = np.vstack([around.links[list(_outwards(around.links, sizes.sum(axis=1)))], around.second_neighbours])
    found = np.zeros((len(pairs), space.size))

    def misfit_at(pair: Ints, prior: Floats, outflow: Penalty, stage: Stage, unknowns: Floats) -> tuple[Misfit, Floats]:
        return replace(pair_misfit(space, terms, versions[stage][pair], unknowns, prior), outflow=outflow), unknowns

    for row, pair in enumerate(pairs):
        prior = MEMORY * _suggested(around, pairs[:row], found[:row], pair)
        at = partial(misfit_at, pair, prior, outflow_penalty(hf, space.exits, versions[stages[-1]][pair]))
        found[row] = _register(at, stages, prior)
    return pairs, 2 * found


def _register(at: Callable[[Stage, Floats], tuple[Misfit, Floats]], stages: list[Stage], prior: Floats) -> Floats:
    share, suggested = ITERATIONS // len(stages), prior / MEMORY
    start = anneal(stages[:-1], at, prior, XI, ITERATIONS - share).point
    # A blur misplaces a feature that is leaving, and the sharp fields cannot call it back from outside.
    if prior.any() and (misfit := at(stages[-1], suggested)[0])(start, XI)[0] > misfit(suggested, XI)[0]:
        return anneal(stages[-1:], lambda *_: (misfit, suggested), suggested, XI, share).point
    return anneal(stages[-1:], at, start, XI, share).point


def pair_misfit(space: MapSpace, terms: ObjectiveSettings, fields: Floats, start: Floats, prior: Floats) -> Misfit:
    """Return that of two `fields` (2, nodes, fields), whose usual mean squared difference is 1.

    The quadrature lies where the map `start` has their features. Points that it takes out of the domain count for
    nothing. They are settled here, or leaving would be a way to win.
    """
    hf, velocity = space.family.reference, space.expand(start)
    moves, read = [space.family.track(hf.nodes)(sign * velocity) for sign in (-1, 1)], hf.interpolator(0, 1).read
    mapped = [read(own[:, :1].copy(), move.location)[:, 0] for own, move in zip(fields, moves, strict=True)]
    sensors = Sensors(hf.mesh, np.vstack([*mapped, fields[..., 0]]))
    problem = Problem(space, sensors, np.empty(0), np.empty(0), (), terms)
    rule, is_inside = problem.quadrature, sum(move.escapes for move in moves) == 0
    weights = rule.areas / rule.areas.sum() + terms.node_weight * rule.counts / rule.counts.sum()
    norms = weights @ (fields[1] - fields[0])[rule.nodes] ** 2 + ALIGNED  # a pair's own difference may be all noise
    inside = weights * problem.at_nodes(np.asarray(is_inside))
    return Misfit(problem, fields.swapaxes(1, 2), SIDES, SIDES.T, inside, norms, prior)


def _outwards(links: Ints, sizes: Floats) -> Iterator[int]:
    """Order the links, each next the one with the largest of the `sizes` that touches those before."""
    waiting, reached = np.ones(len(links), bool), list[int]()
    while waiting.any():
        touching = waiting & np.isin(links, reached).any(axis=1)
        row = int(np.where(touching if touching.any() else waiting, np.float32(sizes), -1).argmax())
        waiting[row] = False
        reached += links[row].tolist()
        yield row


def _suggested(around: Neighbourhoods, pairs: Ints, velocities: Floats, pair: Ints) -> Floats:
    """Continue the `velocities` of the `pairs` at both ends of another `pair` linearly, and return their mean."""
    guesses = []
    for own, other, sign in (*pair, 1), (*pair[::-1], -1):
        rows, others, signs = partners(pairs, own)
        if len(rows):
            guesses.append(sign * (signs * around.expansion(own, others, around.centres[other], 0)) @ velocities[rows])
    return np.mean(guesses, axis=0) if guesses else np.zeros(velocities.shape[1])
