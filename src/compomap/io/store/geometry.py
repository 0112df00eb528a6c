"""The NetCDF format of each kind of map: the HF mesh, and the polytopes, Psi and charts, or a flow's basis."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import count, takewhile

from compomap.errors import InputError
from compomap.fem.piecewise import PolynomialMap
from compomap.fem.space import Space
from compomap.io.store.netcdf import Contents, Variables, part, prefixed
from compomap.io.store.snapshots import decode_mesh, encode_mesh
from compomap.maps.compositional.chart import Chart
from compomap.maps.compositional.family import PlanarMaps
from compomap.maps.compositional.geometry import Geometry
from compomap.maps.compositional.polytope import Polytope
from compomap.maps.flow.bridge import Bridge
from compomap.maps.flow.family import Domain, FlowMaps
from compomap.maps.flow.geometry import FlowGeometry
from compomap.maps.kinds import Constructions
from compomap.mesh.mesh import Mesh
from compomap.mesh.reference import ReferenceMesh

POLYTOPE = {
    "facets": "facet end",
    "arcs": "facet lobatto_point axis",
    "curved": "facet",
    "periodic": "pair end",
    "junctions": "junction",
    "length": "",
}
SHARED = ("node", "axis", "end", "element_corner")


def encode_family(family: PlanarMaps | FlowMaps) -> Variables:
    """Return the variables of the HF mesh, and of each chart or the periods."""
    variables = encode_mesh(family.reference.mesh) | {"kind_of_map": ("", family.kind), "layers": ("", family.layers)}
    if isinstance(family, FlowMaps):
        flow: Variables = {
            "periods": ("period axis", family.unrolled.periods),
            "is_open": ("", family.domain.is_open or None),
            "held": ("held", list(family.domain.held) or None),
        }
        flow["unrolled"] = "node axis", family.unrolled.mesh.points if family.turned else None
        if bridge := family.bridge:
            flow |= prefixed("coarse_", encode_mesh(bridge.own.mesh) | {"nodes": ("node", bridge.nodes)}, SHARED[1:])
            flow["heirs"] = "node", bridge.heirs
        return variables | prefixed("flow_", flow, SHARED)
    for index, chart in enumerate(family.charts):
        space = chart.psi.space
        own = {
            "vertices": ("vertex axis", space.mesh.points),
            "elements": ("element element_corner", space.mesh.triangles),
            "degree": ("", space.degree),
            "map_degree": ("", chart.degree),
            "periods": ("period axis", space.periods),
            "polytope_nodes": ("polytope_node axis", space.nodes),  # only for readers of the file
            "psi_displacement": ("polytope_node axis", chart.psi.displacement),
            "points_in_polytope": ("node axis", chart.points),
        }
        variables |= prefixed(_prefix(index), own, SHARED)
    return variables


def decode_family(contents: Contents) -> PlanarMaps | FlowMaps:
    """Undo `encode_family`."""
    if (kind := contents["kind_of_map"]) not in (PlanarMaps.kind, FlowMaps.kind):
        raise InputError(f"Its maps are of the kind {kind!r}, which this compomap lacks. Upgrade compomap.")
    return _decode_flows(contents) if kind == FlowMaps.kind else _decode_planar(contents)


def encode_constructions(geometry: Constructions) -> Variables:
    """Return the variables of the polytopes and of the flows, which share the HF mesh."""
    variables, flow = _encode_geometry(geometry.planar) if geometry.planar else {}, geometry.flow
    if flow is None:
        return variables
    own: Variables = {
        "length": ("", flow.length),
        "functions": ("own_node function", flow.functions),
        "sliding": ("own_node axis row", flow.sliding),
    }
    return encode_family(flow.maps(1)) | prefixed("flow_", own, SHARED) | variables


def decode_constructions(contents: Contents) -> Constructions:
    """Undo `encode_constructions`."""
    planar, own = _decode_geometry(contents) if "vertices" in contents else None, part("flow_", contents)
    if not own:
        return Constructions(planar)
    maps = _decode_flows(contents)
    return Constructions(
        planar, FlowGeometry(maps.domain, own["length"], own["functions"], own["sliding"], maps.bridge, maps.turned)
    )


def _decode_flows(contents: Contents) -> FlowMaps:
    mesh, periods, coarse = decode_mesh(contents), contents["flow_periods"], part("flow_coarse_", contents)
    turned = ReferenceMesh(mesh) if "flow_unrolled" in contents else None
    mesh = Mesh(contents["flow_unrolled"], mesh.simplices, mesh.boundaries) if turned else mesh
    domain = Domain.of(decode_mesh(coarse), periods) if coarse else Domain.of(mesh, periods, not turned)
    bridge = (
        Bridge(ReferenceMesh(mesh, periods), domain.reference, coarse["nodes"], contents["flow_heirs"])
        if coarse
        else None
    )
    held = tuple(map(int, contents.get("flow_held", ())))
    return FlowMaps(replace(domain, is_open="flow_is_open" in contents, held=held), contents["layers"], bridge, turned)


def _decode_planar(contents: Contents) -> PlanarMaps:
    mesh, charts = decode_mesh(contents), []
    for own in _by_chart(contents):
        space = Space(Mesh(own["vertices"], own["elements"]), own["degree"], own["periods"])
        psi = PolynomialMap(space, own["psi_displacement"])
        charts.append(Chart(psi, mesh, own["points_in_polytope"], own["map_degree"]))
    return PlanarMaps(tuple(charts), contents["layers"])


def _encode_geometry(geometry: Geometry) -> Variables:
    variables = encode_family(geometry.family) | {"boundary_error": ("", geometry.boundary_error)}
    for index, polytope in enumerate(geometry.polytopes):
        own = {name: (dimensions, getattr(polytope, name)) for name, dimensions in POLYTOPE.items()}
        variables |= prefixed(_prefix(index), own, SHARED)
    return variables


def _decode_geometry(contents: Contents) -> Geometry:
    family = _decode_planar(contents)
    polytopes = [
        Polytope(chart.psi.space, **{name: own[name] for name in POLYTOPE})
        for chart, own in zip(family.charts, _by_chart(contents), strict=True)
    ]
    return Geometry(tuple(polytopes), family, contents["boundary_error"])


def _prefix(index: int) -> str:
    return f"polytope{index + 1}_" if index else ""


def _by_chart(contents: Contents) -> Iterator[Contents]:
    return takewhile(bool, (part(_prefix(index), contents) for index in count()))
