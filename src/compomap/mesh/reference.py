"""The HF mesh in its reference shape, on which all maps act."""

from dataclasses import dataclass
from functools import cached_property

from compomap.arrays import Floats
from compomap.mesh.interpolation import Interpolator
from compomap.mesh.locate import Location, Locator
from compomap.mesh.probe import Probe


@dataclass(frozen=True, eq=False)
class ReferenceMesh(Locator):
    """Locates points, and interpolates fields at them.

    `straightened` (nodes, 2) are coordinates in which the walls are straight, if there are any. Quadratic
    interpolation recovers its gradients in those, since a wall's sagitta may be many times a wall cell's height.
    """

    straightened: Floats | None = None

    @property
    def nodes(self) -> Location:
        """Where the mesh's own nodes lie."""
        return self.interpolator(0, 1).nodes

    def interpolator(self, refinement: int, order: int) -> Interpolator:
        """Return the interpolation of that `order`, from the nodes of the mesh refined `refinement` times."""
        points, key = self.mesh.points if self.straightened is None else self.straightened, (refinement, order)
        return self._interpolators.setdefault(key, Interpolator(self.mesh, points, *key))

    def probe(self, fields: Floats, order: int) -> Probe:
        """Return what interpolates `fields` (fields, nodes), with their gradients, at points that move little."""
        return Probe(fields, self.interpolator(0, order), self)

    @cached_property
    def _interpolators(self) -> dict[tuple[int, int], Interpolator]:
        return {}
