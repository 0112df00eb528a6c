"""The registered ROM."""

from dataclasses import dataclass, field
from functools import cached_property

from scipy import sparse

from compomap.arrays import Floats
from compomap.fem.piecewise import PolynomialMap
from compomap.layout import Layout
from compomap.maps.compositional import CompositionalMap, ReferenceDomain
from compomap.mesh.linear import interpolation_matrix, refine
from compomap.mesh.locate import Locator
from compomap.numerics.parameters import ParameterBox
from compomap.rom.parametric import ParametricMap
from compomap.rom.reduced import ReducedModel, fit_geometry
from compomap.snapshots import Snapshots


@dataclass(frozen=True, eq=False)
class RegisteredRom:
    """The Lagrangian approximation u = u~ o Phi^-1, with all its parts in view.

    `mapped` is the model of u~, on the reference mesh refined `refinement` times. `geometry` is the model of
    the nodes' shifts, if the domain changes with the parameters. `layout` leads back to the user's mesh and fields.
    """

    box: ParameterBox
    field_names: tuple[str, ...]
    domain: ReferenceDomain
    maps: ParametricMap
    mapped: ReducedModel
    refinement: int
    geometry: ReducedModel | None
    layout: Layout = field(default_factory=Layout)

    @cached_property
    def fine_locator(self) -> Locator:
        """Finds points in the mesh of the mapped fields."""
        return Locator(refine(self.domain.locator.mesh, self.refinement))

    def nodes(self, unit: Floats) -> Floats:
        """Return the HF nodes at a point of the unit box."""
        points = self.domain.locator.mesh.points
        return points.copy() if self.geometry is None else points + self.geometry(unit)

    def map(self, unit: Floats) -> CompositionalMap:
        """Return Phi at a point of the unit box."""
        return CompositionalMap(self.domain, self.maps(unit), None if self.geometry is None else self.nodes(unit))

    def deformed_nodes(self, unit: Floats) -> Floats:
        """Return the images of the HF nodes before the geometric map."""
        return self.domain.conjugate(self._in_polytope(unit))

    def unmapping(self, unit: Floats) -> sparse.csr_array:
        """Return the matrix from a mapped field to the physical field at the HF nodes."""
        preimages = self.domain.conjugate(self._in_polytope(unit).inverse)
        return interpolation_matrix(self.fine_locator, preimages)

    def unmap(self, unit: Floats, points: Floats) -> Floats:
        """Return the preimages of `points` of the reference geometry."""
        return self.domain.conjugate(self._in_polytope(unit).inverse, points)

    def smallest_jacobian(self, unit: Floats) -> float:
        """Return the least sampled Jacobian of N_p."""
        return float(self._in_polytope(unit).smallest_jacobians().min())

    def _in_polytope(self, unit: Floats) -> PolynomialMap:
        return PolynomialMap(self.domain.psi.space, self.maps(unit))


def assemble_rom(
    train: Snapshots, domain: ReferenceDomain, maps: ParametricMap, mapped: ReducedModel, refinement: int
) -> RegisteredRom:
    """Join the parts, with only the modes that predictions use, and fit the geometry."""
    geometry = fit_geometry(train)
    return RegisteredRom(
        train.box, train.field_names, domain, maps, mapped.trimmed(), refinement, geometry, train.layout
    )
