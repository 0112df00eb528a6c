"""The parametric map: from the registered training maps to a map at any parameter value."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from compomap.arrays import Floats
from compomap.data.snapshots import Snapshots
from compomap.maps.space import Bijection, MapFamily, MapSpace
from compomap.mesh.reference import ReferenceMesh
from compomap.mesh.transfer.interpolation import Interpolator
from compomap.numerics.stacks import stack_of
from compomap.numerics.threads import in_threads
from compomap.registration.greedy.sweeps import KRIGED, Sweep
from compomap.registration.joint import ENOUGH_SNAPSHOTS, trends_of
from compomap.registration.kriged import learnt_kernel
from compomap.registration.standing import find_standing
from compomap.regression.kernels import Kernel
from compomap.regression.parameters import spread_out
from compomap.regression.regression import Regression
from compomap.regression.selection import choose_kernel, r_squared, significant
from compomap.rom.settings import MapSettings, RomSettings


@dataclass(frozen=True, eq=False)
class ParametricMap:
    """The displacement as a function of the parameters."""

    modes: Floats  # (nodes of all layers, axes, m): the displacements that passed the R-squared filter
    regression: Regression  # of their coefficients
    r_squared: Floats  # of all modes, the dropped ones too
    layers: int = 1
    kind: str = "compositional"
    standing: Floats | None = None  # (HF nodes, fields): the part of the fields that the maps leave where it is

    def __call__(self, unit: Floats) -> Floats:
        """Return the nodal values of the displacement, at one point `unit` of the unit box or at several."""
        return np.tensordot(self.regression.at(unit), self.modes, (-1, -1))

    def gradient(self, unit: Floats) -> Floats:
        """Return their derivatives (parameters, nodes, axes) there."""
        return np.moveaxis(self.modes @ self.regression.gradient(unit).T, -1, 0)


def regress_maps(
    space: MapSpace, sweep: Sweep, parameters: Floats, settings: MapSettings, seed: int, paper: bool = False
) -> ParametricMap:
    """Fit the coefficients of `sweep` over `parameters` in the unit box, and drop the modes that are noise."""
    values, kernel = sweep.coefficients, Kernel("polynomial", sweep.degree)
    if settings.kernel or not sweep.degree:
        kernel = choose_kernel(parameters, values, settings.kernel, paper, is_noisy=True)
    elif sweep.degree == KRIGED:
        kernel = learnt_kernel(parameters, values)
    kept = significant(parameters, values, kernel, settings.r_min, seed)
    modes = space.length * space.expand(sweep.modes[kept].T)
    regression = Regression(parameters, values[:, kept], kernel)
    scores = r_squared(parameters, values, kernel, seed)
    return ParametricMap(modes, regression, scores, space.family.layers, space.family.kind)


def with_standing(maps: ParametricMap, space: MapSpace, train: Snapshots, order: int) -> ParametricMap:
    """Return the `maps` with the standing part that they leave in the training fields."""
    rows, (family, length) = spread_out(train.unit_parameters, ENOUGH_SNAPSHOTS), space.hf_family
    units, values = train.unit_parameters[rows], train.values if len(rows) == len(train) else train.values[rows]
    bijections = (family.bijection(maps(unit) / length) for unit in units)
    return replace(maps, standing=find_standing(family.reference, bijections, values, trends_of(units), order))


def refinement_of(family: MapFamily, settings: RomSettings) -> int:
    """Return how often the mesh of the mapped fields is refined."""
    mesh = family.reference.mesh
    return settings.refinement_for(len(mesh.points), mesh.dimension)


@dataclass(frozen=True, eq=False)
class MappedFields:
    """The `values` (snapshots, nodes, fields) of (u - s) o Phi of some snapshots, on the refined reference mesh."""

    values: Floats


def map_fields(
    snapshots: Snapshots, family: MapFamily, maps: ParametricMap, settings: RomSettings, rows: slice = slice(None)
) -> MappedFields:
    """Return those of some `rows`.

    The maps are the regressed ones, since prediction will undo those. A finer mesh blurs a shock less.
    The geometric map drops out: it takes each reference cell to the same cell of the snapshot's mesh.
    """
    hf, standing, units = (
        family.reference,
        0 if maps.standing is None else maps.standing,
        snapshots.unit_parameters[rows],
    )
    fine = hf.interpolator(refinement_of(family, settings), settings.order)
    shape = len(units), len(fine.mesh.points), len(snapshots.field_names)

    def aligned(own: Floats, unit: Floats) -> Floats:
        return pull_back(own - standing, hf, fine, family.bijection(maps(unit)))

    return MappedFields(stack_of(in_threads(aligned, snapshots.values[rows], units, nodes=shape[1]), shape))


def map_snapshots(
    snapshots: Snapshots,
    family: MapFamily,
    maps: ParametricMap,
    settings: RomSettings,
    parts: Sequence[MappedFields] = (),
) -> Snapshots:
    """Return the set of all mapped snapshots. Other jobs may have mapped them in `parts`."""
    mesh = family.reference.interpolator(refinement_of(family, settings), settings.order).mesh
    if not parts:
        return snapshots.with_values(mesh, map_fields(snapshots, family, maps, settings).values)
    shape = len(snapshots), len(mesh.points), len(snapshots.field_names)
    return snapshots.with_values(mesh, stack_of((own for part in parts for own in part.values), shape))


def pull_back(values: Floats, hf: ReferenceMesh, fine: Interpolator, phi: Bijection) -> Floats:
    """Return HF `values` at the images of the `fine` nodes. At order 2, add what the way back would then lose."""
    read, images = hf.interpolator(0, fine.order).read, phi(fine.nodes)
    mapped = read(values, images)
    return mapped + read(values - fine.read(mapped, phi.inverse(hf.nodes)), images) if fine.order == 2 else mapped
