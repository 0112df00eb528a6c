"""All that flows derive from the mesh, and from where its features move."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from weakref import WeakKeyDictionary

import numpy as np

from compomap.arrays import Floats, Ints, snapped
from compomap.maps.flow.basis import density_of, extent_of, smooth_functions
from compomap.maps.flow.bridge import Bridge
from compomap.maps.flow.family import Domain, FlowMaps
from compomap.maps.flow.sliding import sliding_matrices
from compomap.mesh.distances import on_baffles
from compomap.mesh.mesh import Mesh
from compomap.mesh.periodic import merging_of, pair_boundaries
from compomap.mesh.reference import ReferenceMesh
from compomap.mesh.transfer.collapse import collapse
from compomap.numerics.threads import cores, together

FADE = 0.3
"""The distance over which the boundary's hold fades, in the unit of length."""
LARGE = 45_000
"""A volume with more nodes keeps a third as many inner ones, which is ample for a velocity of smooth functions."""
LAYERED = 3
"""The factor on that unit where there is a boundary layer. Its many nodes draw the density into a small spot."""
_UNITLESS = WeakKeyDictionary[ReferenceMesh, dict[float, Domain]]()


@dataclass(frozen=True, eq=False)
class FlowGeometry:
    """The `domain`, the `length` of the region in which features move, and the phi_k and Q of v = Q sum a_k phi_k."""

    domain: Domain
    length: float
    functions: Floats  # (nodes, k)
    sliding: Floats  # (nodes, axes, axes)
    bridge: Bridge | None = None  # to the HF mesh, if the domain has one of its own
    turned: ReferenceMesh | None = None  # the HF mesh as it lies, if the others are unrolled

    @cached_property
    def unitless(self) -> Domain:
        """The domain in that length."""
        closed = _without_units(self.domain.reference, self.length)
        return replace(closed, is_open=True, held=self.domain.held) if self.domain.is_open else closed

    def maps(self, layers: int) -> FlowMaps:
        """Return its maps of the HF mesh, in the user's units."""
        return FlowMaps(self.domain, layers, self.bridge, self.turned)

    def opened(self, walls: Collection[str] = ()) -> "FlowGeometry":
        """Return the geometry of flows that may cross the boundary, but for some `walls`, baffles and layers."""
        reference = self.domain.reference
        mesh, labels, layer = reference.mesh, reference.mesh.labels(reference.walls), reference.boundary_layer
        is_held = np.isin(labels, [k for k, name in enumerate(mesh.boundaries) if name in walls])
        is_held |= on_baffles(mesh.points, reference.walls)
        is_held |= layer.lengths[reference.walls].all(axis=1) if layer else False
        opened = replace(self, domain=Domain(reference, True, tuple(np.unique(labels[is_held]).tolist())))
        if not is_held.any():
            return replace(opened, sliding=np.broadcast_to(np.eye(self.sliding.shape[1]), self.sliding.shape))
        return replace(opened, sliding=sliding_matrices(opened.unitless.strata, merging_of(reference), FADE))

    def on(self, mesh: Mesh, nodes: Ints) -> "FlowGeometry":
        """Return the geometry of a `mesh` with the same boundary, on some of the `nodes`."""
        assert not self.turned, "an unrolled mesh is not thinned"
        domain = Domain.of(mesh, self.domain.reference.periods)
        return FlowGeometry(domain, self.length, self.functions[nodes], self.sliding[nodes])


def find_flow_geometry(
    mesh: Mesh, motion: Floats, periodic: Sequence[Sequence[str]], functions: int, turned: Mesh | None = None
) -> FlowGeometry:
    """Build so many `functions`. The `motion` (nodes,), 0 to 1, is the root of the change that features bring.

    A large volume gets a coarser mesh of the same domain. The `mesh` may be a `turned` one, unrolled.
    """
    physical = ReferenceMesh(turned) if turned else None
    if mesh.dimension < 3 or len(mesh.points) <= LARGE:
        return replace(_on_all_nodes(mesh, motion, periodic, functions, not turned), turned=physical)
    seams = np.concatenate([np.empty(0, int), *(mesh.boundary(name).ravel() for name in chain(*periodic))])
    coarse = collapse(mesh, LARGE // 3, 2 - motion, seams)
    own = _on_all_nodes(coarse.mesh, motion[coarse.nodes], periodic, functions)
    reference = own.domain.reference
    bridge = Bridge(ReferenceMesh(mesh, reference.periods), reference, coarse.nodes, coarse.heirs)
    return replace(own, bridge=bridge, turned=physical)


def _on_all_nodes(
    mesh: Mesh, motion: Floats, periodic: Sequence[Sequence[str]], functions: int, may_order: bool = True
) -> FlowGeometry:
    pairs, variation = [pair_boundaries(mesh, *names) for names in periodic], snapped(motion**2, 16)
    given = Domain.of(mesh, np.reshape([pair.shift for pair in pairs], (-1, mesh.points.shape[1])), may_order)
    length = extent_of(mesh.points, density_of(mesh, variation**2)) * (LAYERED if given.reference.boundary_layer else 1)
    domain = _without_units(given.reference, length)
    merging = merging_of(given.reference)

    def slide() -> Floats:
        for each in (domain, given) if cores() > 1 and mesh.dimension == 3 else ():  # it is the shorter call by far
            each.tables()
        return sliding_matrices(domain.strata, merging, FADE)

    smooth, sliding = together(
        lambda: smooth_functions(domain.reference, merging, density_of(domain.reference.mesh, variation), functions),
        slide,
    )
    return FlowGeometry(given, length, smooth, sliding)


def _without_units(reference: ReferenceMesh, length: float) -> Domain:
    """Round well below the thinnest cell, so that the user's units change no bit of a registration."""
    if length not in (known := _UNITLESS.setdefault(reference, {})):
        mesh, bits = reference.mesh, int(max(26, np.log2(1e6 * np.abs(reference.frames[:, 1:]).max() * length)))
        scaled = Mesh(snapped(mesh.points / length, bits), mesh.simplices, mesh.boundaries)
        known[length] = Domain(ReferenceMesh(scaled, snapped(reference.periods / length, bits)))
    return known[length]
