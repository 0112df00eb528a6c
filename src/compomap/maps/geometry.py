"""All that the method derives from the reference mesh alone."""

from dataclasses import dataclass

from compomap.fem.piecewise import PolynomialMap
from compomap.maps.compositional import ReferenceDomain
from compomap.maps.polytope import Polytope
from compomap.maps.psi import boundary_error, require_unfolded, solve_psi
from compomap.mesh.locate import Locator
from compomap.mesh.mesh import Mesh


@dataclass(frozen=True, eq=False)
class Geometry:
    """The `polytope`, the `domain` with Psi, and how far Psi is from the HF boundary, in edge lengths."""

    polytope: Polytope
    domain: ReferenceDomain
    boundary_error: float


def build_geometry(mesh: Mesh, polytope: Polytope, psi: PolynomialMap | None = None, **constants: float) -> Geometry:
    """Check `psi`, by default the one of `solve_psi`, and pull the HF nodes back."""
    psi = psi or solve_psi(polytope, **constants)
    require_unfolded(psi)
    error = boundary_error(psi, polytope, mesh)
    return Geometry(polytope, ReferenceDomain(Locator(mesh), psi, psi.inverse(mesh.points)), error)
