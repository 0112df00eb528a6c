"""The NetCDF format of the reference domain, the polytope and Psi."""

from pathlib import Path

from compomap.fem.piecewise import PolynomialMap
from compomap.fem.space import Space
from compomap.io import netcdf
from compomap.io.netcdf import Contents, Variables
from compomap.io.snapshots import decode_mesh, encode_mesh
from compomap.maps.compositional import ReferenceDomain
from compomap.maps.geometry import Geometry
from compomap.maps.polytope import Polytope
from compomap.mesh.locate import Locator
from compomap.mesh.mesh import Mesh

POLYTOPE = {
    "facets": "facet end",
    "arcs": "facet lobatto_point axis",
    "curved": "facet",
    "periodic": "pair end",
    "junctions": "junction",
    "length": "",
}


def encode_domain(domain: ReferenceDomain) -> Variables:
    """Return the variables of the HF mesh and of Psi."""
    space = domain.psi.space
    return encode_mesh(domain.locator.mesh) | {
        "vertices": ("vertex axis", space.mesh.points),
        "elements": ("element element_corner", space.mesh.triangles),
        "degree": ("", space.degree),
        "polytope_nodes": ("polytope_node axis", space.nodes),  # only for readers of the file
        "psi_displacement": ("polytope_node axis", domain.psi.displacement),
        "points_in_polytope": ("node axis", domain.nodes_in_polytope),
    }


def decode_domain(contents: Contents) -> ReferenceDomain:
    """Undo `encode_domain`."""
    space = Space(Mesh(contents["vertices"], contents["elements"]), contents["degree"])
    psi = PolynomialMap(space, contents["psi_displacement"])
    return ReferenceDomain(Locator(decode_mesh(contents)), psi, contents["points_in_polytope"])


def write_geometry(path: str | Path, geometry: Geometry) -> None:
    """Write the polytope and the reference domain."""
    polytope = {name: (dimensions, getattr(geometry.polytope, name)) for name, dimensions in POLYTOPE.items()}
    error = {"boundary_error": ("", geometry.boundary_error)}
    netcdf.write(path, "geometry", encode_domain(geometry.domain) | polytope | error)


def read_geometry(path: str | Path) -> Geometry:
    """Undo `write_geometry`."""
    contents = netcdf.read(path, "geometry")
    domain = decode_domain(contents)
    polytope = Polytope(domain.psi.space, **{name: contents[name] for name in POLYTOPE})
    return Geometry(polytope, domain, contents["boundary_error"])
