"""Solutions made in memory, and a model of them that needs no registration."""

from dataclasses import replace

import numpy as np

from compomap.data.merging import merge_solutions
from compomap.data.solution import Solution
from compomap.io.inputs.in_memory import snapshots_from
from compomap.maps.flow.family import Domain, FlowMaps
from compomap.quantities.quantities import find_quantities
from compomap.regression.kernels import Kernel
from compomap.regression.regression import Regression
from compomap.rom.blending import assemble_rom
from compomap.rom.calibration import estimate_errors
from compomap.rom.jumps import fit_jumps
from compomap.rom.parametric import ParametricMap
from compomap.rom.reduced import fit_reduced_model
from compomap.rom.settings import RomSettings

MUS = (0.0, 1.0, 2.0, 3.0)


def joined(solutions, mesh=None, fields=None, mus=MUS):
    named = [(f"run{k}", solution) for k, solution in enumerate(solutions)]
    return merge_solutions(named, ["mu"], np.array(mus)[:, None], mesh, fields)


def in_memory(*arguments, **options):
    return snapshots_from(*arguments, **options)[0]


def solution(mesh, on_nodes=None, on_cells=None, owners=None):
    return Solution("test", mesh, mesh.points, on_nodes or {}, on_cells or {}, owners)


def unregistered(train):
    """Return the linear ROM as a registered one, whose maps are the identity."""
    family, points = FlowMaps(Domain.of(train.mesh, np.empty((0, train.mesh.points.shape[1]))), 1), train.mesh.points
    regression = Regression(train.unit_parameters, np.empty((len(train), 0)), Kernel("linear", 0))
    maps = ParametricMap(np.empty((*points.shape, 0)), regression, np.empty(0), kind="flow")
    rom = assemble_rom(
        train, family, maps, fit_reduced_model(train, kernel="thin_plate_spline"), RomSettings(refinement=0, order=1)
    )
    return replace(rom, jumps=fit_jumps(train))


def finish(rom, train, landmarks, gamma):
    return replace(rom, estimate=estimate_errors(rom, train), quantities=find_quantities(train, landmarks, gamma))
