"""Choosing the settings that a config leaves open, by cross-validation on the training snapshots.

The search changes one setting at a time, and keeps a change only if it pays clearly. Round-off, and with it the
choice of units, then seldom decides.
"""

import warnings
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, TypedDict

import numpy as np

from compomap.data.snapshots import Snapshots
from compomap.maps.kinds import Constructions
from compomap.mesh.boundary import Flaw
from compomap.mesh.transfer.thinning import thin
from compomap.numerics.polynomials import polynomials
from compomap.registration.joint import supported_degrees
from compomap.regression.kriging import FEWEST_TO_MIX
from compomap.regression.parameters import spread_out
from compomap.rom.registered import RegisteredRom
from compomap.study.selection.frames import wants_local_frames
from compomap.study.selection.trials import Trials
from compomap.study.sequence import Listener, fit_settled
from compomap.study.settings import CHOSEN, CHOSEN_BESIDE, FEWEST_FLOW_LAYERS, Settings
from compomap.study.steps import build_geometry

ENOUGH_HELD_OUT, FEW_HELD_OUT = 12, 3
"""A trial only ranks settings, so it checks on few snapshots. One of flows costs more, and has fewer still."""
MIN_IMPROVEMENT = 1.05
"""Round-off alone moves a score by a few per cent."""
FOR_FLOWS = 1.15
"""They must beat the first trial of compositional maps by this, since a search improves those more."""
LEAST_GAIN = 1.2
"""Registration helps if it gains this somewhere."""
SMOOTH, GAIN_IF_SMOOTH = 0.01, 4.0
"""Snapshots are smooth if the linear ROM misses less than this share of their variation. Maps must then gain more."""
MOST_SNAPSHOTS, MOST_NODES = 80, 100_000
"""A larger set, or a larger planar mesh, is thinned for the search."""
MOST_TRIALS, FEWEST_TRIALS = 16, 5
"""With one compositional layer. Trials with more cost more, so there are fewer."""
XI_SHARE = {"compositional": 0.015, "flow": 0.002}
"""The search starts with this fraction of the mean target before registration."""
MOST_FLOW_LAYERS = 20
"""Enough for half a turn."""
LOST, LEAST_SCORE = 0.25, 1.3
"""Features are lost if the maps leave more than this share of their misalignment, or score no more than this."""
NOTHING_LOST = 6.0
"""Beside compositional maps that score this, flows get no costly second start."""
LAYERS_PAY = 0.5
"""More layers must cut the worst target to this share."""


class Choices(TypedDict):
    """The `settings` that were chosen, by dotted name, and all `trials` with their held-out gains.

    `helps` is the opposite of the setting `rom.fall_back`.
    """

    settings: dict[str, Any]
    trials: list[dict[str, Any]]
    helps: bool


def fit_registered(
    train: Snapshots, settings: Settings, report: Listener = str, warn: Listener = warnings.warn
) -> RegisteredRom:
    """Do all that a run does on the way to its model. `report` hears of each trial, and `warn` of each fault."""
    geometry = build_geometry(train, settings)
    if settings.open():
        settings = settings.changed(choose_settings(train, geometry, settings, report)["settings"])
    return fit_settled(train, geometry, settings, warn=warn)


def still_open(geometry: Constructions, settings: Settings) -> list[str]:
    """Return the names of the settings that the search will vary, given the kinds of map that there are."""
    varied = {"joint.degree"} | ({"maps.kind"} if len(geometry.kinds) > 1 else set())
    varied |= set(CHOSEN) - {"polytope.layers"} if geometry.planar else {"maps.layers"}
    names = settings.open() + _of_kind(settings, geometry.kinds[0]).open()
    return [name for name in dict.fromkeys(names) if name in varied]


def choose_settings(train: Snapshots, geometry: Constructions, settings: Settings, report: Listener = str) -> Choices:
    """Choose what `settings` leave open, and with it those of CHOSEN_BESIDE that they do not give."""
    rows = spread_out(train.unit_parameters, MOST_SNAPSHOTS)
    mesh, nodes = thin(train.mesh, MOST_NODES if train.mesh.is_planar else len(train.mesh.points))
    if mesh is not train.mesh:
        with suppress(Flaw):  # its cells may be too coarse to be drawn in the polytope
            return _choose(Trials(train.at_nodes(mesh, nodes).subset(rows), geometry.on(mesh, nodes), settings), report)
    return _choose(Trials(train if len(rows) == len(train) else train.subset(rows), geometry, settings), report)


def choose_anew(train: Snapshots, geometry: Constructions, settings: Settings, report: Listener = str) -> Choices:
    """Choose as if the config gave none of the settings that can be chosen, among the kinds of map that it allows."""
    opened = dict.fromkeys([*CHOSEN, *CHOSEN_BESIDE, "maps.layers", "joint.trend"]) | {"maps.kind": settings.kind}
    return choose_settings(
        train, geometry, settings.changed(opened | {"polytope.layers": settings.polytope.layers}), report
    )


def _choose(trials: Trials, report: Listener) -> Choices:
    settings, record = trials.settings, list[dict[str, Any]]()
    kinds = trials.geometry.kinds if settings.kind == "auto" else [settings.kind]
    search = _Search.of(kinds[0], trials, report, record)
    if not trials.holdouts:
        return search.choices(helps=True)
    if settings.rom.blend and trials.unexplained(search.holdouts) < SMOOTH:
        return search.choices(max(search.trial(search.best)["gains"].values()) > GAIN_IF_SMOOTH)
    search.reach_further()
    for kind in kinds[1:]:
        score, rival = search.trial(search.best)["score"], _Search.of(kind, trials, report, record)
        if score < NOTHING_LOST:
            rival.reach_further()
        if rival.trial(rival.best)["score"] > FOR_FLOWS * _score(trials.gains(search.best, rival.holdouts)):
            search = rival
    search.climb_all()
    helps = not settings.rom.blend or max(search.trial(search.best)["gains"].values()) > LEAST_GAIN
    if helps:
        search.try_standing()
    search.try_local_frames()
    return search.choices(helps)


@dataclass
class _Search:
    """The `best` values of the open settings so far for one `kind` of map, and the `record` of all that were tried."""

    kind: str
    trials: Trials
    report: Listener
    record: list[dict[str, Any]]
    best: dict[str, Any]
    holdouts: int

    @classmethod
    def of(cls, kind: str, trials: Trials, report: Listener, record: list[dict[str, Any]]) -> "_Search":
        """Return the search at its start."""
        settings, train = _of_kind(trials.settings, kind), trials.train
        start = {
            "objective.background": 0,
            "polytope.layers": 1,
            "maps.layers": FEWEST_FLOW_LAYERS,
            "greedy.n_max": max(1, len(settings.greedy.templates)) + 1,
            "greedy.tol_pod": 1e-3,
            "joint.degree": supported_degrees(train.unit_parameters, 2 if kind == "flow" else 3)[0],
        }
        best: dict[str, Any] = {"maps.kind": kind} if trials.settings.kind == "auto" else {}
        best |= {name: start.get(name) for name in settings.open()}
        if kind == "flow" and not settings.joint.start and settings.changed(best).start:
            best["joint.start"] = settings.changed(best).start
        if kind == "flow" and best.get("joint.degree") and len(train.parameter_names) >= FEWEST_TO_MIX:
            best |= {} if settings.joint.trend else {"joint.trend": "kriging"}
        if "objective.xi" in best:
            best["objective.xi"] = _half_decades(XI_SHARE[kind] * trials.undeformed_target(best), 0)
        snapshots = FEW_HELD_OUT if kind == "flow" else ENOUGH_HELD_OUT / settings.layers
        return cls(kind, trials, report, record, best, trials.holdouts_for(snapshots))

    def choices(self, helps: bool) -> Choices:
        """Return the outcome, given whether registration `helps`."""
        given = self.trials.settings.rom.fall_back
        chosen = self.best | ({"rom.fall_back": not helps} if given is None else {})
        if self.trials.settings.polytope.layers is None:
            chosen.setdefault("polytope.layers", None)
        return Choices(settings=chosen, trials=self.record, helps=helps if given is None else not given)

    def climb_all(self) -> None:
        """Climb each setting in turn. The first sweep of flows only starts the joint alignment, and needs no tuning."""
        train, xi = self.trials.train, self.best.get("objective.xi", 1)
        degrees = (3, 5, 7) if self.kind == "flow" else (5, 7)
        higher = [degree for degree in degrees if 2 * polynomials(train.unit_parameters, degree).shape[1] <= len(train)]
        lower = supported_degrees(train.unit_parameters, 3)[1:2]
        self.climb("joint.trend", ["polynomial"])
        if self.trials.settings.changed(self.best).joint.trend == "kriging":
            higher = []
        if self.kind == "flow":
            return self.climb("joint.degree", [each for each in higher if each > self.best.get("joint.degree", 0)])
        templates = max(1, len(self.trials.settings.greedy.templates))
        self.climb("objective.background", [4])
        self.climb("joint.degree", higher, lower)
        self.climb("objective.xi", *([_half_decades(xi, sign * steps) for steps in (1, 2, 4)] for sign in (-1, 1)))
        self.climb("greedy.n_max", [templates + sweeps for sweeps in (2, 3, 5)])
        self.climb("joint.degree", [0])
        settled = self.trials.settings.changed(self.best)
        # With one sweep and a joint step, the modes only give that step its start.
        modes_matter = not settled.joint.degree or settled.greedy.n_max != templates + 1
        self.climb("greedy.tol_pod", [1e-2], [1e-4] if modes_matter else [])

    def climb(self, name: str, *directions: Iterable[Any]) -> None:
        """Follow the values of an open setting while they pay. If the first does not, try the next direction."""
        before, most = self.best, max(FEWEST_TRIALS, MOST_TRIALS // (self.trials.settings.polytope.layers or 1))
        for values in directions if name in self.best else ():
            for value in values:
                if len(self.record) >= most + ("maps.kind" in self.best):
                    return
                if self.trial(self.best)["score"] * MIN_IMPROVEMENT >= self.trial(self.best | {name: value})["score"]:
                    break
                self.best = self.best | {name: value}
            if self.best is not before:
                return

    def reach_further(self) -> None:
        """If flows leave the features apart, try a first sweep, with more layers if its maps are cramped."""
        if self.kind != "flow":
            return
        if self.trial(self.best)["score"] > LEAST_SCORE and self.trials.misalignment(self.best) < LOST:
            return
        far = self.best | ({"joint.start": "sweep"} if "joint.start" in self.best else {})
        if "maps.layers" in far and self.trials.are_cramped(far):
            more = far | {"maps.layers": MOST_FLOW_LAYERS}
            share = self.trials.worst_target(more) / (self.trials.worst_target(far) or 1)
            self.report(f"maps.layers = {MOST_FLOW_LAYERS}: the worst target is {share:.2g} of what it was")
            if share < LAYERS_PAY:  # a long way is seldom quadratic in the parameters
                cubic = supported_degrees(self.trials.train.unit_parameters, 3)[0]
                far = more | ({"joint.degree": cubic} if "joint.degree" in more else {})
        if self.trial(self.best)["score"] * MIN_IMPROVEMENT < self.trial(far)["score"]:
            self.best = far

    def try_standing(self) -> None:
        """Keep the default of `rom.standing` unless the other value pays well, on the mesh that the model will have.

        Without refinement a standing part would also make up for blur. In a volume that test costs too much.
        """
        if self.trials.settings.rom.standing is None:
            mesh, few = self.trials.train.mesh, self.trials.holdouts_for(FEW_HELD_OUT)
            usual, other = (self.best | {"rom.standing": value} for value in (not mesh.is_planar, mesh.is_planar))
            scores = [_score(self.trials.gains(values, few, mesh.dimension == 2)) for values in (usual, other)]
            self.report(f"rom.standing = {_shown(other['rom.standing'])}: {scores[1] / scores[0]:.2f} times the gain")
            self.best = other if scores[1] > MIN_IMPROVEMENT**2 * scores[0] else usual

    def try_local_frames(self) -> None:
        """Add them if they beat the best common frame somewhere."""
        trials, rom, geometry = self.trials, self.trials.settings.rom, self.trials.geometry
        if rom.local is None and rom.blend and not rom.fall_back and geometry.flow:
            checks = trials.holdouts[: self.holdouts], trials.errors(self.best, self.holdouts)
            wanted = wants_local_frames(trials.train, geometry, trials.settings.changed(self.best).objective, *checks)
            self.report(f"rom.local = {_shown(wanted)}")
            self.best = self.best | {"rom.local": wanted}

    def trial(self, values: dict[str, Any]) -> dict[str, Any]:
        """Return the gains with these `values`, and their geometric mean as the score."""
        for trial in self.record:
            if trial["settings"] == values:
                return trial
        gains = self.trials.gains(values, self.holdouts)
        self.record.append({"settings": values, "gains": gains, "score": _score(gains), "holdouts": self.holdouts})
        self.report(
            f"{', '.join(f'{name} = {_shown(value)}' for name, value in values.items())}: gain {_score(gains):.2f}"
        )
        return self.record[-1]


def _of_kind(settings: Settings, kind: str) -> Settings:
    return settings.changed({"maps.kind": kind})


def _score(gains: dict[str, float]) -> float:
    return float(np.exp(np.log(list(gains.values())).mean()))


def _shown(value: Any) -> str:
    return str(value).lower() if isinstance(value, bool | str) else f"{value:g}"


def _half_decades(value: float, steps: int) -> float:
    """Return the number 1 or 3 times a power of ten that is some `steps` from the one nearest to `value`."""
    exponent, half = divmod(round(2 * np.log10(value)) + steps, 2)
    return float(f"{3 if half else 1}e{exponent}")
