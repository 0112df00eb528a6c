"""Choosing the settings that a config leaves open: good defaults, and a few trials of the whole model on the folds."""

import warnings
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from compomap.arrays import Floats
from compomap.data.measure import ROUND_OFF
from compomap.data.snapshots import Snapshots
from compomap.maps.kinds import Constructions
from compomap.mesh.boundary import Flaw
from compomap.mesh.transfer.thinning import thin
from compomap.numerics.threads import cores, together
from compomap.registration.greedy.solver import unregistered
from compomap.registration.joint import supported_degree
from compomap.regression.kriging import FEWEST_TO_MIX
from compomap.regression.neighbours import MOST_PARAMETERS, Neighbourhoods, partners
from compomap.rom.local import LocalFrames, find_pair_maps
from compomap.study.assembly import Choices
from compomap.study.sequence import Fitting, Listener, warnings_of
from compomap.study.settings import CHOSEN, CHOSEN_BESIDE, FEWEST_FLOW_LAYERS, Settings
from compomap.study.steps import build_geometry, closed_walls
from compomap.surrogate import Surrogate

MARGIN = 1.02
"""A change is kept if it raises the gain by this factor. Round-off alone moves it by about as much."""
NEAR = 1.15
"""Local frames get a whole trial if a first look at one snapshot errs by less than so many times the model's error."""
AMPLE = 6.0
"""Beside compositional maps with this gain, flows are not worth their time."""
XI_SHARE = 0.01
"""By default xi is this share of the mean target before registration."""
MOST_NODES = {2: 100_000, 3: 300_000}
"""By dimension. A larger mesh is thinned for the search: a volume to the flows' own."""
ITERATIONS_IN_SPACE, ITERATIONS_IF_LARGE = 80, 400
"""Flows there converge slowly. On a mesh of their own, iterations are cheap beside the work on the HF mesh."""


def fit_registered(
    train: Snapshots, settings: Settings, report: Listener = str, warn: Listener = warnings.warn
) -> Surrogate:
    """Do all that a run does on the way to its model. `report` hears of each trial, and `warn` of each fault."""
    fitting, choices = Fitting(train, build_geometry(train, settings), settings.is_paper), None
    if settings.open():
        choices = _Search(fitting, settings, report).run()
        settings = settings.changed(choices["settings"])
    for warning in [] if settings.rom.fall_back else warnings_of(train, *fitting.sweeps(settings)[1:], settings):
        warn(warning)
    return fitting.model(settings, choices)


def choose_settings(train: Snapshots, geometry: Constructions, settings: Settings, report: Listener = str) -> Choices:
    """Choose what `settings` leave open, and with it those of CHOSEN_BESIDE that they do not give."""
    return _Search(Fitting(train, geometry, settings.is_paper), settings, report).run()


def choose_anew(train: Snapshots, geometry: Constructions, settings: Settings, report: Listener = str) -> Choices:
    """Choose as if the config gave none of the settings that can be chosen, among the kinds of map that it allows."""
    opened = dict.fromkeys([*CHOSEN, *CHOSEN_BESIDE, "maps.layers", "joint.trend"]) | {"maps.kind": settings.kind}
    opened["polytope.layers"] = settings.polytope.layers
    return choose_settings(train, geometry, settings.changed(opened), report)


def still_open(geometry: Constructions, settings: Settings) -> list[str]:
    """Return the names of the settings that the search will vary, given the kinds of map that there are."""
    names = ["maps.kind"] * (settings.kind == "auto" and len(geometry.kinds) > 1)
    names += ["objective.xi"] * (settings.objective.xi is None and settings.joint.degree == 0)
    # The standing part has seen the folds, which flatters it. In the plane that is all that it ever gains.
    is_planar = not geometry.flow or geometry.flow.domain.reference.mesh.is_planar
    beside = [name for name in CHOSEN_BESIDE if name != "rom.standing" or not is_planar]
    return names + [name for name in beside if settings.open() and not settings.given_among([name])]


def _thinned(fitting: Fitting, settings: Settings) -> Fitting:
    train, flow = fitting.train, fitting.geometry.flow
    if train.turn or len(train.mesh.points) <= MOST_NODES[train.mesh.dimension]:
        return fitting
    if flow and flow.bridge:
        own = train.at_nodes(flow.bridge.own.mesh, flow.bridge.nodes)
        return Fitting(own, Constructions(flow=replace(flow, bridge=None)))
    mesh, nodes = thin(train.mesh, MOST_NODES[2] if train.mesh.is_planar else len(train.mesh.points))
    if mesh is not train.mesh:
        with suppress(Flaw):  # its cells may be too coarse to be drawn in the polytope
            return Fitting(train.at_nodes(mesh, nodes), fitting.geometry.on(mesh, nodes), settings.is_paper)
    return fitting


class _Search:
    """The `best` values of the open `settings` so far, and the out-of-fold errors (checks,) of all `trials`."""

    def __init__(self, fitting: Fitting, settings: Settings, report: Listener) -> None:
        self.fitting, self.is_large = _thinned(fitting, settings), fitting.geometry.has_own_mesh
        self.is_rough = self.is_large and self.fitting is not fitting  # a front is then blunter than any map's error
        self.settings, self.report, self.folds = settings, report, self.fitting.folds
        self.linear = self.folds.on_domain(self.folds.of_linear()).mean() + ROUND_OFF
        self.best, self.trials = dict[str, Any](), list[tuple[dict[str, Any], Floats]]()

    def run(self) -> Choices:
        """Try the kinds of map, then the standing part, local frames, and no maps at all."""
        settings, open_ = self.settings, still_open(self.fitting.geometry, self.settings)
        kinds = self.fitting.geometry.kinds if settings.kind == "auto" else [settings.kind]
        self.best = self._defaults(kinds[0], open_)
        if "maps.kind" in open_ and self._gain(self.best) < AMPLE:
            self._prefer(self._defaults(kinds[1], open_))
        if self.best.get("joint.trend") and self._gain(self.best) < AMPLE:
            self._prefer(self.best | {"joint.trend": "polynomial"})  # kriged maps may fit few levels, and no more
        for factor in (0.1, 10) * ("objective.xi" in open_):  # without a joint alignment, the first sweep must be right
            while self._prefer(self.best | {"objective.xi": _rounded(factor * self.best["objective.xi"])}):
                pass
        if "rom.standing" in open_ and not self.is_large:  # there it would double the cost
            self._prefer(self.best | {"rom.standing": not self.best["rom.standing"]})
        if "rom.local" in open_ and self._could_local_frames_pay():
            self._prefer(self.best | {"rom.local": True})
        if "rom.fall_back" in open_ and settings.rom.blend and not (self.best.get("rom.local") or self.is_rough):
            self._prefer(self.best | {"rom.fall_back": True}, 1 / MARGIN)
        self._gain(self.best)
        gains = [(values, self._gain(values)) for values, _ in self.trials]
        trials = [{"settings": values, "gains": {"domain": gain}, "score": gain} for values, gain in gains]
        chosen = ({} if settings.polytope.layers else {"polytope.layers": None}) | self.best
        if self.is_rough and "joint.iterations" in chosen:
            chosen["joint.iterations"] = ITERATIONS_IF_LARGE
        return Choices(settings=chosen, trials=trials, optimism=self._optimism())

    def _defaults(self, kind: str, open_: list[str]) -> dict[str, Any]:
        """Maps follow a polynomial, or kriging if they are flows in the plane or over many parameters.

        In space a mesh's own pattern is much of a front, and supple kriged maps would chase it.
        """
        train, settings = self.fitting.train, self.settings.changed({"maps.kind": kind})
        defaults = {
            "objective.xi": 1,
            "objective.background": 0,
            "polytope.layers": 1,
            "maps.layers": FEWEST_FLOW_LAYERS,
            "greedy.n_max": max(1, len(settings.greedy.templates)) + 1,
            "greedy.tol_pod": 1e-3,
            "joint.degree": supported_degree(train.on_clock.unit_parameters, 3),
        }
        values: dict[str, Any] = {"maps.kind": kind} if self.settings.kind == "auto" else {}
        values |= {name: defaults[name] for name in settings.open()}
        is_kriged = kind == "flow" and (train.mesh.is_planar or len(train.parameter_names) >= FEWEST_TO_MIX)
        if is_kriged and values.get("joint.degree") and not settings.joint.trend:
            values["joint.trend"] = "kriging"
        if not train.mesh.is_planar and not settings.given_among(["joint.iterations"]):
            values["joint.iterations"] = (
                ITERATIONS_IF_LARGE if self.is_large and not self.is_rough else ITERATIONS_IN_SPACE
            )
        if "objective.xi" in values:
            targets = [each.target for each in unregistered(self.fitting.problem(settings.changed(values))).values()]
            values["objective.xi"] = _rounded(XI_SHARE * max(float(np.mean(targets)), 1e-20))
        beside = {
            "rom.standing": not (train.mesh.is_planar or self.is_large),
            "rom.local": False,
            "rom.fall_back": False,
        }
        return values | {name: value for name, value in beside.items() if name in open_}

    def _prefer(self, values: dict[str, Any], margin: float = MARGIN) -> bool:
        if is_better := margin * self._gain(self.best) < self._gain(values):
            self.best, values = values, self.best
        if values != self.best:
            self.folds.forget(self.fitting.ensemble(self.settings.changed(values)))
        return is_better

    def _gain(self, values: dict[str, Any]) -> float:
        return float(self.linear / (self._errors(values).mean() + ROUND_OFF))

    def _errors(self, values: dict[str, Any]) -> Floats:
        for tried, errors in self.trials:
            if tried == values:
                return errors
        ensemble = self.fitting.ensemble(self.settings.changed(values))
        errors = self.folds.on_domain(self.folds.predictions(ensemble, self.folds.weighing(ensemble).errors))
        self.trials.append((values, errors))
        before = self.best if len(self.trials) > 1 else {}
        changes = [f"{name} = {str(value).lower()}" for name, value in values.items() if before.get(name) != value]
        self.report(f"{', '.join(changes)}: gain {self._gain(values):.2f}")
        return errors

    def _could_local_frames_pay(self) -> bool:
        """They cost a registration for each pair. So three snapshots, from the worst to the median, are tried first.

        Each is predicted from its neighbours alone, which know nothing of acceleration, and need only come near.
        """
        train, geometry, settings = self.fitting.train.for_maps, self.fitting.geometry, self.settings.changed(self.best)
        are_dense = self.fitting.train.whole is not self.fitting.train
        if not geometry.flow or len(train.parameter_names) > MOST_PARAMETERS or settings.rom.fall_back or are_dense:
            return False
        centres, errors = train.unit_parameters, self._errors(self.best)
        space, family = geometry.between_neighbours(closed_walls(self.fitting.train))
        links, order = Neighbourhoods.of(centres).links, np.argsort(-np.float32(errors), kind="stable")

        def comes_near(check: int) -> bool:
            fold, index = self.folds.checks[check]
            if len(rows := np.setdiff1d(partners(links, index)[1], np.flatnonzero(fold))) < 2:
                return False
            pairs = find_pair_maps(space, family, train, settings.objective, rows)
            local = LocalFrames(pairs, Neighbourhoods.of(centres[rows]), train.subset(rows).values)
            squares = train.regions.means((local(centres[index]) - train.values[index]) ** 2)
            return bool(train.measure.overall(train.measure(squares)[0]) + ROUND_OFF < NEAR * errors[check])

        looks = [partial(comes_near, check) for check in order[np.unique([0, len(order) // 4, len(order) // 2])]]
        return any(together(*looks) if cores() > 1 and not train.mesh.is_planar else (look() for look in looks))

    def _optimism(self) -> float:
        errors, rows = np.array([errors for _, errors in self.trials]), self.folds.rows
        choices = [errors[:, ~fold[rows]].sum(axis=1).argmin() for fold, _ in self.folds.checks]
        nested = errors[choices, np.arange(len(rows))]
        return max(1.0, float(np.mean(nested) / (self._errors(self.best).mean() + ROUND_OFF)))


def _rounded(value: float) -> float:
    """Return the nearest number that is 1 or 3 times a power of ten."""
    exponent, half = divmod(round(2 * np.log10(value)), 2)
    return float(f"{3 if half else 1}e{exponent}")
