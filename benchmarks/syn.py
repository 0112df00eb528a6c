"""compomap's registration beside SyN's, of the same sensors to the same template."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from functools import partial
from statistics import median
from time import process_time
from typing import Any

import numpy as np

from benchmarks import ls89
from benchmarks.alignment import folds, template_misfit, trend_misfit, wall_drift
from benchmarks.dipy_syn import Syn, try_settings
from benchmarks.raster import Raster
from benchmarks.timing import ROUNDS
from compomap.arrays import Floats, Ints
from compomap.maps.compositional.family import CompositionalMap
from compomap.maps.domain_map import DomainMap
from compomap.maps.kinds import Constructions
from compomap.mesh.linear import interpolation_matrix
from compomap.registration.sensors import sensor_fields
from compomap.study.steps import build_geometry

SIZE = 440
TRIED, SCORED = 3, 12
"""How many snapshots choose SyN's settings, and how many others the table is of."""
ABOUT_AS_WELL = 0.9
"""Settings are near the best if they remove this share of the misfit that it removes."""

Map = Callable[[Floats], Floats]


@dataclass(frozen=True, eq=False)
class Case:
    """The `sensors` (snapshots, nodes) on the mesh of the `raster`, their parameters `units`, and the `template`."""

    raster: Raster
    sensors: Floats
    units: Floats
    template: int

    def run(self, syn: Syn, indices: Ints) -> tuple[list[Map], float]:
        """Return SyN's maps of some snapshots, and its CPU time for one, without the rasterisation."""
        template, *images = map(self.raster.image, self.sensors[[self.template, *indices]])
        solid, start = self.raster.solid, process_time()
        maps: list[Map] = [partial(self.raster.move, syn(template, image, solid)) for image in images]
        return maps, (process_time() - start) / len(indices)

    def judge(self, maps: Sequence[Map], indices: Ints) -> dict[str, float]:
        """Return the shares of the misfits that `maps` leave, and the worst drift and folds of any."""
        locator, pixels, template = self.raster.locator, self.raster.mesh, self.sensors[self.template]
        mesh, before = locator.mesh, self.sensors[indices]
        moved = [phi(mesh.points) for phi in maps]
        after = np.array([interpolation_matrix(locator, at) @ sensor for at, sensor in zip(moved, before, strict=True)])
        figures = {
            "template": template_misfit(mesh, after, template) / template_misfit(mesh, before, template),
            "drift": max(wall_drift(mesh, points, ls89.WALL) for points in moved),
            "cells": max(folds(mesh, points) for points in moved),
            "pixels": max(folds(pixels, phi(pixels.points)) for phi in maps),
        }
        if len(indices) > TRIED:  # a quadratic passes through so few
            units = self.units[indices]
            figures["trend"] = trend_misfit(mesh, after, units) / trend_misfit(mesh, before, units)
        return figures

    def trial(self, syn: Syn, indices: Ints) -> dict[str, float]:
        """Run SyN, and judge it."""
        maps, seconds = self.run(syn, indices)
        return self.judge(maps, indices) | {"seconds": seconds}


def measure() -> dict[str, Any]:
    """Return a row for compomap, one for each of SyN's chosen settings, and all the trials."""
    train, settings = ls89.read_train(), ls89.settings()
    geometry = build_geometry(train, settings)
    problem, regressed = ls89.register(train, geometry)  # warms the kernels too
    sensors = sensor_fields(train, settings.sensor, settings.gamma)
    case = Case(Raster(problem.reference, SIZE), sensors, train.unit_parameters, problem.templates[0])
    others = np.delete(np.arange(len(train)), case.template)
    tried = _spread(others, TRIED)
    scored = _spread(np.setdiff1d(others, tried), SCORED)

    trials = try_settings(partial(case.trial, indices=tried))
    chosen = choose(trials)
    ours = []
    runs: dict[Syn, list[tuple[list[Map], float]]] = {syn: [] for syn in chosen.values()}
    for part in np.array_split(scored, ROUNDS):
        ours.append(ls89.time_registration() / len(train))
        for syn, results in runs.items():
            results.append(case.run(syn, part))

    our_maps = [raw_map(geometry, regressed(unit)) for unit in case.units[scored]]
    rows = [{"name": "compomap", "seconds": median(ours)} | case.judge(our_maps, scored)]
    for name, syn in chosen.items():
        maps, times = zip(*runs[syn], strict=True)
        figures = case.judge([phi for part in maps for phi in part], scored)
        rows.append({"name": name, "seconds": median(times), "settings": asdict(syn)} | figures)
    return {
        "rows": rows,
        "trials": [asdict(syn) | figures for syn, figures in trials.items()],
        "tried": tried.tolist(),
        "scored": scored.tolist(),
        "size": SIZE,
        "pixel": case.raster.spacing,
    }


def choose(trials: dict[Syn, dict[str, float]]) -> dict[str, Syn]:
    """Name the settings worth a row."""
    ranked = sorted(trials, key=lambda syn: trials[syn]["template"])
    limit = 1 - ABOUT_AS_WELL * (1 - trials[ranked[0]]["template"])
    near = [syn for syn in ranked if trials[syn]["template"] <= limit]
    lists = {
        "SyN, best": ranked,
        "SyN, best that did not fold in trials": [s for s in ranked if not trials[s]["cells"] + trials[s]["pixels"]],
        "SyN, quickest near its best": sorted(near, key=lambda syn: trials[syn]["seconds"]),
    }
    return {name: found[0] for name, found in lists.items() if found}


def raw_map(geometry: Constructions, displacement: Floats) -> Map:
    """Return the map of a `displacement` as it is. A model would scale it down if it folded."""
    family = geometry.family("compositional", ls89.settings().layers)
    unproven = CompositionalMap(family, family.split(displacement), bounds=[], share=1)
    return partial(DomainMap(family.reference, unproven), wrap=False)


def _spread(indices: Ints, count: int) -> Ints:
    """Take the middles of `count` equal stretches."""
    return indices[((np.arange(count) + 0.5) * len(indices) / count).astype(int)]
