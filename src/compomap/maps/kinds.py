"""The kinds of map side by side, for the steps that choose between them."""

from collections.abc import Collection
from dataclasses import dataclass

from compomap.arrays import Ints
from compomap.maps.compositional.geometry import Geometry
from compomap.maps.compositional.space import PlanarSpace
from compomap.maps.flow.geometry import FlowGeometry
from compomap.maps.flow.space import FlowSpace
from compomap.maps.space import MapFamily, MapSpace
from compomap.mesh.mesh import Mesh

HALF_WAY = 2
"""The layers of a flow to the middle between neighbours."""


@dataclass(frozen=True, eq=False)
class Constructions:
    """The geometry of the `planar` compositional maps, and that of `flow` maps, as far as a run may need them."""

    planar: Geometry | None = None
    flow: FlowGeometry | None = None

    @property
    def kinds(self) -> list[str]:
        """Those that it has."""
        return [kind for kind, own in (("compositional", self.planar), ("flow", self.flow)) if own]

    @property
    def has_own_mesh(self) -> bool:
        """Whether the flows live on a coarser mesh than the solver's."""
        return bool(self.flow and self.flow.bridge)

    def space(self, kind: str, layers: int) -> MapSpace:
        """Return the space of one kind."""
        return FlowSpace(self._flow, layers) if kind == "flow" else PlanarSpace(self._planar(layers))

    def family(self, kind: str, layers: int) -> MapFamily:
        """Return its maps, in the user's units."""
        return self._flow.maps(layers) if kind == "flow" else self._planar(layers).family

    def between_neighbours(self, walls: Collection[str] = ()) -> tuple[MapSpace, MapFamily]:
        """Return the space of the flows over half the way between two snapshots, and the whole maps.

        Features may cross the boundary, but for some `walls`, baffles, and where that would tear a boundary layer off.
        """
        flow = self._flow.opened(walls)
        return FlowSpace(flow, HALF_WAY), flow.maps(2 * HALF_WAY)

    def on(self, mesh: Mesh, nodes: Ints) -> "Constructions":
        """Return those of a `mesh` with the same boundary, on some of the `nodes`."""
        return Constructions(self.planar and self.planar.on(mesh), self.flow and self.flow.on(mesh, nodes))

    @property
    def _flow(self) -> FlowGeometry:
        assert self.flow, "the settings ruled flows out"
        return self.flow

    def _planar(self, layers: int) -> Geometry:
        assert self.planar, "there is no polytope"
        return self.planar.with_layers(layers)
