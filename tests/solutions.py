"""Solutions made in memory, and a model of them that needs no registration."""

from dataclasses import replace

import numpy as np

from compomap.data.merging import merge_solutions
from compomap.data.solution import Solution
from compomap.io.inputs.in_memory import snapshots_from
from compomap.maps.flow.family import Domain, FlowMaps
from compomap.regression.kernels import Kernel
from compomap.regression.regression import Regression
from compomap.rom.common import CommonFrame
from compomap.rom.ensemble import Ensemble
from compomap.rom.linear import fit_linear
from compomap.rom.parametric import ParametricMap, map_snapshots
from compomap.rom.reduced import fit_reduced_model
from compomap.rom.settings import RomSettings
from compomap.study.assembly import assemble
from compomap.study.settings import Settings
from compomap.study.steps import fit_registered_rom
from compomap.validation.out_of_fold import CrossValidation

MUS = (0.0, 1.0, 2.0, 3.0)


def joined(solutions, mesh=None, fields=None, mus=MUS):
    named = [(f"run{k}", solution) for k, solution in enumerate(solutions)]
    return merge_solutions(named, ["mu"], np.array(mus)[:, None], mesh, fields)


def in_memory(*arguments, **options):
    return snapshots_from(*arguments, **options)[0]


def solution(mesh, on_nodes=None, on_cells=None, owners=None):
    return Solution("test", mesh, mesh.points, on_nodes or {}, on_cells or {}, owners)


def model_of(train, family, maps, refinement=1, order=2, mapped=None, blend=False, **settings):
    """Return the model of given `maps`. Its fields are those that they align, unless the `mapped` ones are given."""
    given = Settings.of_method({"rom": {"refinement": refinement, "order": order, "blend": blend}, **settings})
    folds = CrossValidation(train, fit_linear(train))
    mapped = mapped or fit_registered_rom(map_snapshots(train, family, maps, given.rom), train, given)
    common = CommonFrame(family, maps, mapped.trimmed(), refinement, order)
    return assemble(
        folds, Ensemble(train.field_names, common, train.layout, folds.linear if blend else None), given, None
    )


def unregistered(train, **settings):
    """Return the linear ROM as a model, whose maps are the identity."""
    family, points = FlowMaps(Domain.of(train.mesh, np.empty((0, train.mesh.points.shape[1]))), 1), train.mesh.points
    regression = Regression(train.unit_parameters, np.empty((len(train), 0)), Kernel("linear", 0))
    maps = ParametricMap(np.empty((*points.shape, 0)), regression, np.empty(0), kind="flow")
    linear = fit_reduced_model(
        train, train.measure.scales, settings=RomSettings(kernel="thin_plate_spline", modes=len(train))
    )
    return model_of(train, family, maps, 0, 1, linear, **settings)


def changed(model, **parts):
    """Return a model with other `parts` of its ensemble."""
    return replace(model, ensemble=replace(model.ensemble, **parts))
