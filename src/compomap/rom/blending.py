"""Never worse than linear: the registered ROM counts only where cross-validation shows that it helps."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import sparse

from compomap.arrays import Bools, Floats
from compomap.maps.compositional import ReferenceDomain
from compomap.mesh.matrices import row_means
from compomap.mesh.mesh import Mesh, opposite_edges
from compomap.numerics.folds import make_folds
from compomap.rom.parametric import ParametricMap
from compomap.rom.positivity import find_floors
from compomap.rom.reduced import ReducedModel, fit_geometry
from compomap.rom.refinement import refinement_of
from compomap.rom.registered import Blend, RegisteredRom
from compomap.snapshots import Snapshots

MOST_PREDICTIONS = 72
SMOOTHING_PASSES = 6
NO_HELP, FULL_HELP = 1.0, 2.5
"""The local gains between which the weight rises from 0 to 1. A fold has twice the real gaps, which flatters
registration: the linear ROM's error shrinks with the gaps, and the blur of mapping does not."""


def assemble_rom(
    train: Snapshots,
    domain: ReferenceDomain,
    maps: ParametricMap,
    mapped: ReducedModel,
    refinement: int | None,
    order: int,
    linear: ReducedModel | None = None,
    helps: bool = True,
) -> RegisteredRom:
    """Join the parts, with only the modes that predictions use, and blend them with the `linear` ROM if it is given.

    Unless registration `helps` somewhere, the result is the linear ROM, and its map the identity.
    """
    refinement = refinement_of(len(train.mesh.points), refinement)
    parts = train.box, train.field_names, domain, maps, mapped.trimmed(), refinement, order
    rom = RegisteredRom(*parts, fit_geometry(train), train.layout)
    if linear is None:
        return rom
    linear = linear.trimmed()
    weights = blend_weights(rom, linear, train) if helps else np.zeros_like(linear.mean)
    if not weights.any():
        rom = replace(rom, maps=replace(maps, modes=0 * maps.modes), mapped=replace(mapped, size=0).trimmed())
    return replace(rom, blend=Blend(linear, weights), floors=find_floors(train))


def blend_weights(rom: RegisteredRom, linear: ReducedModel, train: Snapshots) -> Floats:
    """Return the weights (nodes, fields) of `rom`, from both ROMs' errors near each node on held-out snapshots."""
    squares = np.zeros((2, *linear.mean.shape))
    for fold, index in held_out_snapshots(train.unit_parameters):
        unit = train.unit_parameters[index]
        squares += (np.array([linear.without(fold)(unit), rom.without(fold)(unit)]) - train.values[index]) ** 2
    means = _neighbourhood_means(train.mesh)
    for _ in range(SMOOTHING_PASSES):
        squares = np.array([means @ part for part in squares])
    round_off = (1e-7 * train.field_scales()) ** 2
    gains = np.sqrt((squares[0] + round_off) / (squares[1] + round_off))
    return np.clip(np.log(gains / NO_HELP) / np.log(FULL_HELP / NO_HELP), 0, 1)


def held_out_snapshots(centres: Floats) -> Iterator[tuple[Bools, int]]:
    """Yield folds of the cross-validation, each with one of its snapshots. Many are thinned evenly."""
    folds = make_folds(centres)
    pairs = np.argwhere(folds)
    for fold, index in pairs[np.unique(np.linspace(0, len(pairs) - 1, MOST_PREDICTIONS).astype(int))]:
        yield folds[fold], index


def _neighbourhood_means(mesh: Mesh) -> sparse.csr_array:
    """Return the matrix that averages over a node and its neighbours. A boundary node sees only the boundary."""
    edges, count = opposite_edges(mesh.triangles).reshape(-1, 2), len(mesh.points)
    inner = edges[~np.isin(edges[:, 0], mesh.outline)]
    links = np.vstack([inner, mesh.outline, mesh.outline[:, ::-1], np.repeat(np.arange(count), 2).reshape(-1, 2)])
    graph = sparse.csr_array((np.ones(len(links)), tuple(links.T)))
    return row_means(graph)
