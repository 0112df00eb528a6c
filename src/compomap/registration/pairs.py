"""Registration of neighbours to each other. They still look alike where features appear, merge or leave."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from compomap.arrays import Floats, Ints
from compomap.maps.space import MapSpace, Motion
from compomap.mesh.linear import lumped_masses
from compomap.mesh.reference import Probe
from compomap.registration.anneal import Stage, blurred, minimise_with
from compomap.registration.objective import Problem
from compomap.registration.sensors import Sensors
from compomap.registration.settings import ObjectiveSettings
from compomap.regression.neighbours import Neighbourhoods, partners

STAGES = Stage(0.3, 10, 0.3), Stage(0.1, 10, 0.2), Stage(0.04, 2, 0.3), Stage(0, 1, 0.5)
"""The first is stiff and wide, and finds a feature that has jumped many times its own width."""
XI, ITERATIONS, TOLERANCE = 3e-2, 20, 3e-3
"""Two snapshots say less than a whole sweep, so their map is stiffer. A supple one would mimic changes of amplitude."""
MEMORY = 0.9
"""The penalty measures from this share of the velocity that the pairs before suggest. So a front that has left the
domain keeps its speed."""
FAINT = 0.2
"""This share of the usual difference counts beside a pair's own, which may be all noise."""
STILL = 1e-3
"""A field counts as changing by this share of the others' change, or one that stands still would pin the map."""
FOR_FRACTIONS = 2
"""A fraction counts so many times as much as the field that changes most, since the flow itself carries it."""
ROUGHNESS = 1.0
"""The weight of slopes in the preconditioner."""


@dataclass(frozen=True, eq=False)
class PairObjective:
    """|u_0 o N(-a) - u_1 o N(a)|^2 + xi (|a - prior|^2 + f_jac + f_wall): both `fields` meet half way."""

    problem: Problem
    fields: Floats  # (2, fields, HF nodes)
    weights: Floats  # (fields, quadrature points)
    prior: Floats

    def __call__(self, coefficients: Floats, xi: float) -> tuple[float, Floats]:
        """Return the value and its gradient."""
        space, change = self.problem.space, coefficients - self.prior
        velocity = space.expand(coefficients)
        moves = self.moves(velocity)
        (first, before), (second, after) = (probe(m.location) for probe, m in zip(self._probes, moves, strict=True))
        pulls = 2 * self.weights * (second - first)
        value = np.vdot(pulls, second - first) / 2 + xi * change @ change
        gradient = sum(
            move.adjoint(np.einsum("fn,fin->ni", pulls, slopes))
            for move, slopes in zip(moves, (before, after), strict=True)
        )
        for penalty, by_nodal in (barrier(velocity) for barrier in self.problem.barriers):
            value, gradient = value + xi * penalty, gradient + xi * by_nodal
        return float(value), space.adjoint(np.asarray(gradient)) + 2 * xi * change

    def moves(self, velocity: Floats) -> list[Motion]:
        """Return where each of the two is read."""
        for side, sign in enumerate((-1, 1)):
            self._moves[side] = self.problem.nodes(sign * velocity, self._moves.get(side))
        return [self._moves[0], self._moves[1]]

    def curvature(self, velocity: Floats) -> Floats | None:
        """Return half the Gauss-Newton matrix."""
        slopes = sum(probe(move.location)[1] for probe, move in zip(self._probes, self.moves(velocity), strict=True))
        metrics = np.einsum("fin,fjn->nij", slopes * self.weights[:, None], slopes)
        return self.problem.space.curvature(self.problem.quadrature.nodes, metrics, ROUGHNESS)

    @cached_property
    def _probes(self) -> list[Probe]:
        return [self.problem.reference.probe(fields, self.problem.terms.order) for fields in self.fields]

    @cached_property
    def _moves(self) -> dict[int, Motion]:
        return {}


def register_pairs(
    space: MapSpace, centres: Floats, sharp: Floats, terms: ObjectiveSettings, fractions: Sequence[int] = ()
) -> tuple[Ints, Floats]:
    """Register the fields `sharp` (snapshots, nodes, fields), some of them `fractions`, of neighbouring `centres`.

    Returns the pairs (pairs, 2), and the coefficients of the flow from each first to its second, in twice the layers
    of the `space`. The links come first. The bridges show how features accelerate, and serve validation.
    """
    hf, around, masses = space.family.reference, Neighbourhoods(centres), lumped_masses(space.family.reference.mesh)
    versions = [blurred(hf, sharp, stage.blur) if stage.blur else sharp for stage in STAGES]
    sizes = [np.array([masses @ (u[i] - u[j]) ** 2 for i, j in around.links]) for u in versions]
    pairs = np.vstack([around.links[list(_outwards(around.links, sizes[-1].sum(axis=1)))], around.bridges])
    floors = [FAINT * (np.median(size, axis=0) + STILL * size.mean()) + np.finfo(float).eps for size in sizes]
    found = np.zeros((len(pairs), space.size))
    for row, pair in enumerate(pairs):
        found[row] = prior = MEMORY * _suggested(around, pairs[:row], found[:row], pair)
        for stage, fields, floor in zip(STAGES, versions, floors, strict=True):
            velocity, xi = space.expand(found[row]), XI * stage.stiffening
            objective = _objective(space, terms, fields[pair], velocity, floor, prior, list(fractions))
            curvature, iterations = objective.curvature(velocity), round(stage.share * ITERATIONS)
            found[row] = minimise_with(
                curvature, xi, partial(objective, xi=xi), found[row], TOLERANCE, iterations
            ).point
    return pairs, 2 * found


def _objective(
    space: MapSpace,
    terms: ObjectiveSettings,
    fields: Floats,
    velocity: Floats,
    floor: Floats,
    prior: Floats,
    fractions: list[int],
) -> PairObjective:
    """Put the quadrature where the `velocity` so far has the features of both `fields` (2, nodes, fields).

    Points that it takes out of the domain count for nothing. They are settled here, or leaving would be a way to win.
    A field has the less say the more of it is left unaligned, as if the misfits' logarithms were summed: a spike
    of pressure must not drag a water front along.
    """
    hf = space.family.reference
    moves, read = [space.family.track(hf.nodes)(sign * velocity) for sign in (-1, 1)], hf.interpolator(0, 1).read
    mapped = np.array([read(own, move.location) for own, move in zip(fields, moves, strict=True)])
    problem = Problem(
        space, Sensors(hf.mesh, np.vstack([mapped[..., 0], fields[..., 0]])), np.empty(0), np.empty(0), (), terms
    )
    rule, is_inside = problem.quadrature, sum(move.escapes for move in moves) == 0
    weights = rule.areas + terms.node_weight * rule.counts * rule.areas.sum() / rule.counts.sum()
    before, left = (weights @ (u[1] - u[0])[rule.nodes] ** 2 for u in (fields, mapped))
    say = np.sqrt(floor)
    say[fractions] = FOR_FRACTIONS * say.max()
    say /= left + FAINT * floor
    weights = np.outer(say / (say @ (before + floor)), weights * problem.at_nodes(np.asarray(is_inside)))
    return PairObjective(problem, fields.swapaxes(1, 2), weights, prior)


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
