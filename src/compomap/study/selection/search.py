"""Choosing the settings that a config leaves open, by cross-validation on the training snapshots.

The search changes one setting at a time, and keeps a change only if it pays clearly. Round-off, and with it the
choice of units, then seldom decides.
"""

import warnings
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypedDict

import numpy as np

from compomap.data.snapshots import Snapshots
from compomap.maps.planar.geometry import Geometry
from compomap.mesh.boundary import Flaw
from compomap.mesh.thinning import thin
from compomap.numerics.parameters import spread_out
from compomap.numerics.rbf import polynomials
from compomap.registration.joint import supported_degrees
from compomap.rom.registered import RegisteredRom
from compomap.study.selection.trials import Trials
from compomap.study.sequence import Listener, fit_settled
from compomap.study.settings import CHOSEN, Settings
from compomap.study.steps import build_geometry

MIN_IMPROVEMENT = 1.05
"""Round-off alone moves a score by a few per cent."""
LEAST_GAIN = 1.2
"""Registration helps if it gains this somewhere."""
SMOOTH, GAIN_IF_SMOOTH = 0.01, 4.0
"""Snapshots are smooth if the linear ROM misses less than this share of their variation. Maps must then gain more."""
MOST_SNAPSHOTS, MOST_NODES = 80, 100_000
"""A larger set, or a larger mesh, is thinned for the search."""
MOST_TRIALS, FEWEST_TRIALS = 16, 5
"""With one layer. Trials with more cost more, so there are fewer."""
XI_SHARE = 0.015
"""The search starts with this fraction of the mean target before registration."""
LAYERS = 3, 5, 9, 13


class Choices(TypedDict):
    """The `settings` that were chosen, by dotted name, and all `trials` with their held-out gains.

    `helps` is the opposite of the setting `rom.fall_back`.
    """

    settings: dict[str, Any]
    trials: list[dict[str, Any]]
    helps: bool


def fit_registered(train: Snapshots, settings: Settings, report: Listener = str) -> RegisteredRom:
    """Do all that a run does on the way to its model, and warn as it does. `report` hears of each trial."""
    geometry = build_geometry(train, settings)
    if settings.open():
        settings = settings.changed(choose_settings(train, geometry, settings, report)["settings"])
    return fit_settled(train, geometry, settings, warn=partial(warnings.warn, stacklevel=5))  # at compomap.fit's call


def choose_settings(train: Snapshots, geometry: Geometry, settings: Settings, report: Listener = str) -> Choices:
    """Choose what `settings` leave open, and with it `rom.fall_back` unless that is given."""
    rows, (mesh, nodes) = spread_out(train.unit_parameters, MOST_SNAPSHOTS), thin(train.mesh, MOST_NODES)
    if mesh is not train.mesh:
        with suppress(Flaw):  # its cells may be too coarse to be drawn in the polytope
            return _run_trials(train.at_nodes(mesh, nodes).subset(rows), geometry.on(mesh), settings, report)
    return _run_trials(train.subset(rows), geometry, settings, report)


def choose_anew(train: Snapshots, geometry: Geometry, settings: Settings, report: Listener = str) -> Choices:
    """Choose as if the config gave none of the settings that can be chosen."""
    return choose_settings(train, geometry, settings.changed(dict.fromkeys([*CHOSEN, "rom.fall_back"])), report)


def _run_trials(train: Snapshots, geometry: Geometry, settings: Settings, report: Listener) -> Choices:
    trials, templates = Trials(train, geometry, settings), max(1, len(settings.greedy.templates))
    lower = supported_degrees(train.unit_parameters, 3)
    higher = [degree for degree in (5, 7) if 2 * polynomials(train.unit_parameters, degree).shape[1] <= len(train)]
    start = {
        "objective.xi": _half_decades(XI_SHARE * trials.undeformed_target, 0),
        "objective.background": 0,
        "polytope.layers": 1,
        "greedy.n_max": templates + 1,
        "greedy.tol_pod": 1e-3,
        "joint.degree": lower[0],
    }
    search = _Search(trials, report, {name: start[name] for name in settings.open()})
    if not trials.holdouts:
        return search.choices(helps=True)

    if settings.rom.blend and trials.unexplained() < SMOOTH:
        return search.choices(max(search.trial(search.best)["gains"].values()) > GAIN_IF_SMOOTH)

    if "polytope.layers" in search.best and len(geometry.polytopes) > 1:
        search.add_layers()
    xi = search.best.get("objective.xi", 1)
    search.climb("objective.background", [4])
    search.climb("joint.degree", higher, lower[1:2])
    search.climb("objective.xi", *([_half_decades(xi, sign * steps) for steps in (1, 2, 4)] for sign in (-1, 1)))
    search.climb("greedy.n_max", [templates + sweeps for sweeps in (2, 3, 5)])
    search.climb("joint.degree", [0])
    settled = settings.changed(search.best)
    # With one sweep and a joint step, the modes only give that step its start.
    modes_matter = not settled.joint.degree or settled.greedy.n_max != templates + 1
    search.climb("greedy.tol_pod", [1e-2], [1e-4] if modes_matter else [])
    best = search.trial(search.best)
    return search.choices(not settings.rom.blend or max(best["gains"].values()) > LEAST_GAIN)


@dataclass
class _Search:
    """The `best` values of the open settings so far, and the `record` of all that were tried."""

    trials: Trials
    report: Listener
    best: dict[str, Any]
    record: list[dict[str, Any]] = field(default_factory=list)

    def choices(self, helps: bool) -> Choices:
        """Return the outcome, given whether registration `helps`."""
        given = self.trials.settings.rom.fall_back
        chosen = self.best | ({"rom.fall_back": not helps} if given is None else {})
        return Choices(settings=chosen, trials=self.record, helps=helps if given is None else not given)

    def climb(self, name: str, *directions: Iterable[Any]) -> None:
        """Follow the values of an open setting while they pay. If the first does not, try the next direction."""
        before, layers = self.best, self.best.get("polytope.layers") or self.trials.settings.polytope.layers or 1
        for values in directions if name in self.best else ():
            for value in values:
                if len(self.record) >= max(FEWEST_TRIALS, MOST_TRIALS // layers):
                    return
                if self.trial(self.best)["score"] * MIN_IMPROVEMENT >= self.trial(self.best | {name: value})["score"]:
                    break
                self.best = self.best | {name: value}
            if self.best is not before:
                return

    def add_layers(self) -> None:
        """Add layers while the worst snapshot's target falls, and keep them if that pays."""
        worst, best, misses = self.trials.worst_target(self.best), 1, 0
        for layers in LAYERS:
            if worst < 0.1 * self.trials.undeformed_target or misses == 2:
                break
            target = self.trials.worst_target(self.best | {"polytope.layers": layers})
            self.report(f"polytope.layers = {layers}: the worst target is {target / worst:.2g} of what it was")
            worst, best, misses = (target, layers, 0) if target < 0.8 * worst else (worst, best, misses + 1)
        self.trials.thin_holdouts(best)
        self.climb("polytope.layers", [best])

    def trial(self, values: dict[str, Any]) -> dict[str, Any]:
        """Return the gains with these `values`, and their geometric mean as the score."""
        for trial in self.record:
            if trial["settings"] == values:
                return trial
        gains = self.trials.gains(values)
        score = float(np.exp(np.log(list(gains.values())).mean()))
        self.record.append({"settings": values, "gains": gains, "score": score})
        self.report(f"{', '.join(f'{name} = {value:g}' for name, value in values.items())}: gain {score:.2f}")
        return self.record[-1]


def _half_decades(value: float, steps: int) -> float:
    """Return the number 1 or 3 times a power of ten that is some `steps` from the one nearest to `value`."""
    exponent, half = divmod(round(2 * np.log10(value)) + steps, 2)
    return float(f"{3 if half else 1}e{exponent}")
