"""A fit of more snapshots, from the maps and the choices of an earlier model or run."""

from dataclasses import astuple, replace
from typing import Any

import numpy as np

from compomap.arrays import Floats
from compomap.data.snapshots import Snapshots
from compomap.maps.kinds import Constructions
from compomap.mesh.cells import same_cells
from compomap.mesh.mesh import Mesh
from compomap.numerics.stacks import stack_of
from compomap.numerics.threads import in_threads
from compomap.regression.parameters import ParameterBox, nearest
from compomap.regression.regression import Regression
from compomap.rom import parametric
from compomap.rom.linear import fit_linear
from compomap.rom.parametric import ParametricMap
from compomap.rom.reduced import combine, fit_reduced_model
from compomap.study import assembly, steps
from compomap.study.keeping import box_of, may_serve
from compomap.study.settings import Settings
from compomap.surrogate import Surrogate
from compomap.validation.out_of_fold import CrossValidation

SAME_VALUES, SAME_MAP = 1e-4, 1e-3
"""Shares of a field's scale, and of the largest map. Modes are in single precision, and kriging has a nugget."""
ENOUGH_NODES = 1000
"""So many tell whether a snapshot was run again."""


def snapshots_registered(start: Surrogate) -> int:
    """Return how many its maps have seen."""
    return start.chosen("registered") or len(start.estimate.deviation.centres)


def can_resume(start: Surrogate, train: Snapshots, settings: Settings) -> bool:
    """Tell whether its maps will do for these snapshots."""
    if start.box.names != train.parameter_names or start.field_names != train.field_names or settings.open():
        return False
    is_near = may_serve(start.box, snapshots_registered(start), train.parameters)
    return is_near and _is_plain(train, settings) and _has_mesh(train, start.reference.mesh)


def note_registration(train: Snapshots, settings: Settings, marks: dict[str, Any]) -> dict[str, Any]:
    """Say what the maps have seen. Without a `box` they serve no other snapshots."""
    box = [None if each is None else np.asarray(each).tolist() for each in astuple(train.box)]
    return marks | {"box": box if _is_plain(train, settings) else None}


def on_mesh_of(geometry: Constructions, train: Snapshots, settings: Settings) -> Snapshots | None:
    """Return the snapshots with the reference domain of an earlier `geometry`, unless its maps cannot serve them."""
    hf = geometry.family(geometry.kinds[0], 1).reference.mesh
    if _is_plain(train, settings) and _has_mesh(train, hf):
        return replace(train, mesh=train.mesh.moved_to(hf.points))
    return None


def extend_maps(maps: ParametricMap, note: dict[str, Any], train: Snapshots) -> ParametricMap:
    """Regress the `maps` of an earlier run over all snapshots."""
    return _extended(maps, box_of(note), train)


def _extended(maps: ParametricMap, box: ParameterBox, train: Snapshots) -> ParametricMap:
    coefficients = maps.regression(box.to_unit(train.parameters))
    return replace(maps, regression=Regression(train.unit_parameters, coefficients, maps.regression.kernel))


def _is_plain(train: Snapshots, settings: Settings) -> bool:
    """Otherwise one more snapshot changes the coordinates of all."""
    return not (train.shapes or train.timing or train.turn or settings.is_paper)


def _has_mesh(train: Snapshots, hf: Mesh) -> bool:
    return same_cells(hf, train.mesh) and (train.coordinates is not None or np.allclose(hf.points, train.mesh.points))


def resume(start: Surrogate, train: Snapshots, settings: Settings) -> Surrogate:
    """Map the new snapshots by its maps, and fit and validate the rest anew."""
    old, train = start.ensemble.common, replace(train, mesh=train.mesh.moved_to(start.reference.mesh.points))
    maps = _extended(old.maps, start.box, train)
    if settings.rom.fall_back:
        old = replace(old, maps=maps, mapped=fit_linear(train), refinement=0)
    elif _has_like_frame(start, settings):
        mapped, kernel = _mapped(start, train, maps, settings), old.mapped.regression.kernel
        reduced = fit_reduced_model(
            mapped, train.measure.scales, settings=settings.rom, seed=settings.seed, kernel=kernel
        )
        old = replace(old, maps=maps, mapped=reduced.trimmed())
    else:
        mapped = parametric.map_snapshots(train, old.family, maps, settings.rom)
        old = replace(old, maps=maps, mapped=steps.fit_registered_rom(mapped, train, settings).trimmed())
    local = None
    if settings.rom.local:
        local = assembly.local_frames(
            train, steps.register_neighbours(train, steps.build_geometry(train, settings), settings)
        )
    folds = CrossValidation(train, fit_linear(train).trimmed())
    return assembly.assemble(folds, assembly.ensemble_of(folds, old, local, settings), settings, None)


def _has_like_frame(start: Surrogate, settings: Settings) -> bool:
    """Tell whether its mapped fields and their kernel are what these `settings` ask for."""
    own = Settings.of_method(start.chosen("settings") or {}).rom
    return own == settings.rom and start.ensemble.linear is not None and not start.ensemble.falls_back


def _mapped(start: Surrogate, train: Snapshots, maps: ParametricMap, settings: Settings) -> Snapshots:
    """A snapshot that it has, with the same values and the same map, comes from the modes of its mapped fields."""
    old, linear = start.ensemble.common, start.ensemble.linear
    assert linear is not None
    units, mesh = start.box.to_unit(train.parameters), old.interpolator.mesh
    before = old.maps.regression(units)
    changes = np.linalg.norm(maps.regression(train.unit_parameters) - before, axis=1)
    is_kept = changes <= SAME_MAP * np.abs(before).max(initial=0)
    some = slice(None, None, 1 + len(linear.mean) // ENOUGH_NODES)
    modes = np.ascontiguousarray(linear.modes[:, some])

    def aligned(row: int) -> Floats:
        known = nearest(centres := linear.regression.centres, units[row])
        misses = linear.mean[some] + combine(linear.regression.values[known], modes) - train.values[row, some]
        is_same = np.all(np.abs(misses) <= SAME_VALUES * train.measure.scales)
        if is_same and is_kept[row] and np.allclose(centres[known], units[row]):
            return old.mapped.mean + combine(old.mapped.regression.values[known], old.mapped.modes)
        return parametric.map_fields(train, old.family, maps, settings.rom, slice(row, row + 1)).values[0]

    shape = len(train), len(mesh.points), len(train.field_names)
    return train.with_values(mesh, stack_of(in_threads(aligned, range(len(train)), nodes=shape[1]), shape))
