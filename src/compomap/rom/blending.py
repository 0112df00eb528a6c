"""Never worse than linear: the registered ROM counts only where cross-validation shows that it helps."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from compomap.arrays import Floats
from compomap.data.snapshots import Snapshots
from compomap.maps.space import MapFamily
from compomap.mesh.linear import adjacency, row_means
from compomap.mesh.mesh import Mesh
from compomap.regression.folds import checks_of
from compomap.rom.parametric import ParametricMap, refinement_of
from compomap.rom.reduced import ReducedModel, fit_geometry
from compomap.rom.registered import Blend, RegisteredRom
from compomap.rom.settings import RomSettings

SMOOTHING_PASSES = 6
NO_HELP, FULL_HELP = 1.0, 1.6
"""The local gains between which the weight rises from 0 to 1. A holdout has twice the real gaps, which flatters
registration: the linear ROM's error shrinks with the gaps, and the blur of mapping does not."""
ON_A_BOUNDARY = 1.25
"""The gain below which a whole boundary is left to the linear ROM, since a few of its nodes gain by chance."""
ROUGH = 0.1
"""The linear ROM misses at least this share of the variation where a front passes."""


def assemble_rom(
    train: Snapshots,
    family: MapFamily,
    maps: ParametricMap,
    mapped: ReducedModel,
    settings: RomSettings,
    linear: ReducedModel | None = None,
    paper: bool = False,
) -> RegisteredRom:
    """Join the parts, with only the modes that predictions use, and blend them with the `linear` ROM if it is given.

    If the `settings` fall back, or the maps help nowhere, the result is the linear ROM, and its map the identity.
    """
    refinement = refinement_of(family, settings)
    parts = train.box, train.field_names, family, maps, mapped.trimmed(), refinement, settings.order
    rom = RegisteredRom(*parts, fit_geometry(train, paper), train.layout)
    if linear is None:
        return rom
    linear = linear.trimmed()
    weights = np.zeros_like(linear.mean) if settings.fall_back else blend_weights(rom, linear, train)
    if not weights.any():
        rom = replace(
            rom, maps=replace(maps, modes=0 * maps.modes, standing=None), mapped=replace(mapped, size=0).trimmed()
        )
    return replace(rom, blend=Blend(linear, weights))


def blend_weights(rom: RegisteredRom, linear: ReducedModel, train: Snapshots) -> Floats:
    """Return the weights (nodes, fields) of `rom`, from both ROMs' errors near each node on held-out snapshots."""
    squares, checks = np.zeros((2, *linear.mean.shape)), checks_of(train.unit_parameters)
    for holdout, index in checks:
        unit = train.unit_parameters[index]
        squares += (np.array([linear.without(holdout)(unit), rom.without(holdout)(unit)]) - train.values[index]) ** 2
    return Referee(train).weights(*squares / len(checks))


class Referee:
    """Weighs a model of the snapshots `train` against a plainer one."""

    def __init__(self, train: Snapshots) -> None:
        self._boundaries, self._means = train.mesh.boundaries.values(), _neighbourhood_means(train.mesh)
        self._round_off = (1e-7 * train.field_scales()) ** 2
        self._variances = self._near(train.values.var(axis=0) + self._round_off)

    def weights(self, plain: Floats, own: Floats) -> Floats:
        """Return its weights, given both one's mean squared errors (nodes, fields) on held-out snapshots."""
        plain, own = plain + self._round_off, own + self._round_off
        shrinking = _shrinking(near := self._near(plain), self._variances)
        gains = np.sqrt(near / self._near(own)) * shrinking
        weights = np.clip(np.log(gains / NO_HELP) / np.log(FULL_HELP / NO_HELP), 0, 1)
        before = plain * shrinking**2
        after = (weights * np.sqrt(own) + (1 - weights) * np.sqrt(before)) ** 2
        for nodes in map(np.unique, self._boundaries):
            weights[nodes] *= before[nodes].sum(axis=0) > ON_A_BOUNDARY**2 * after[nodes].sum(axis=0)
        return weights

    def _near(self, squares: Floats) -> Floats:
        for _ in range(SMOOTHING_PASSES):
            squares = self._means @ squares
        return squares


def _shrinking(squares: Floats, variances: Floats) -> Floats:
    """Return how much more than beside a front the linear ROM's error shrinks from a holdout's gaps to the real ones.

    The less it misses of a field's variation, the smoother that field is in the parameters.
    """
    return np.clip(np.sqrt(np.sqrt(squares / variances) / ROUGH), 1 / 8, 1)


def _neighbourhood_means(mesh: Mesh) -> sparse.csr_array:
    """Return the matrix that averages over a node and its neighbours. A boundary node sees only the boundary."""
    count = len(mesh.points)
    inner = sparse.diags_array(np.isin(np.arange(count), mesh.outline, invert=True).astype(float))
    return row_means(sparse.csr_array(inner @ adjacency(mesh.simplices, count) + adjacency(mesh.outline, count)).sign())
