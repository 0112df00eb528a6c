"""Which kinds of map a run prepares, given its mesh and its settings."""

from contextlib import suppress

import numpy as np

from compomap.arrays import Floats
from compomap.data.snapshots import Snapshots
from compomap.data.turns import Turn
from compomap.errors import InputError
from compomap.maps.compositional.layers import find_geometry
from compomap.maps.compositional.settings import PolytopeSettings, PsiSettings
from compomap.maps.flow.geometry import find_flow_geometry
from compomap.maps.kinds import Constructions
from compomap.mesh.mesh import Mesh, signed_sizes
from compomap.mesh.periodic import pair_boundaries
from compomap.mesh.turning import find_axis
from compomap.study.settings import Settings

PATIENCE = 90
"""Where flows may take over, Psi is solved on at most so many elements in all. Each takes up to a fifth of a second."""
UNCROSSED = "One periodic side is a rotation of the other, and {}. Leave the pair out: points then slide along each."


def find_turn(train: Snapshots, settings: Settings) -> Turn | None:
    """Return that of the first periodic pair that is turned. Points slide along one of the files' that cannot be."""
    mesh, given = train.mesh, settings.snapshots.periodic
    for pair in given or (() if settings.is_paper else train.layout.periodic):
        if _pairs_up(mesh, pair) or (axis := find_axis(mesh, *pair)) is None:
            continue
        unrolled = Mesh(axis.unrolled(mesh.points), mesh.simplices, mesh.boundaries)
        if signed_sizes(unrolled.points, mesh.simplices).min() > 0 and _pairs_up(unrolled, pair):
            seam = np.transpose(list(pair_boundaries(unrolled, *pair).partners.items()))
            return Turn.of(axis, train.field_names, train.measure.field_of, train.values[:, seam], mesh.points[seam])
        if given:
            raise InputError(UNCROSSED.format("the domain reaches the axis"))
    return None


def _pairs_up(mesh: Mesh, pair: tuple[str, str]) -> bool:
    with suppress(InputError):
        return bool(pair_boundaries(mesh, *pair))
    return False


def construct(train: Snapshots, motion: Floats, settings: Settings) -> Constructions:
    """Build the geometry of each kind that is in question, for features that move where the `motion` (nodes,) is.

    Of the files' periodic pairs it takes those that match node for node. Points slide along the others.
    """
    mesh = own = train.mesh
    if train.turn and (settings.kind == "compositional" or settings.landmarks):
        if settings.snapshots.periodic:
            raise InputError(UNCROSSED.format("compositional maps and landmarks cannot cross it"))
    elif train.turn:
        own = Mesh(train.turn.axis.unrolled(mesh.points), mesh.simplices, mesh.boundaries)
    periodic = settings.snapshots.periodic or [pair for pair in train.layout.periodic if _pairs_up(own, pair)]
    if not mesh.is_planar:
        _refuse_what_needs_the_plane(mesh, settings)
    kind = settings.kind if mesh.is_planar and own is mesh else "flow"
    has_flows = kind != "compositional" or settings.rom.local
    flow = (
        find_flow_geometry(own, motion, periodic, settings.maps.functions, None if own is mesh else mesh)
        if has_flows
        else None
    )
    if kind == "compositional":
        return Constructions(find_geometry(mesh, motion, periodic, settings.polytope, settings.psi), flow)
    if kind == "auto":
        with suppress(InputError):  # flows need no polytope
            return Constructions(find_geometry(mesh, motion, periodic, settings.polytope, settings.psi, PATIENCE), flow)
    return Constructions(flow=flow)


def _refuse_what_needs_the_plane(mesh: Mesh, settings: Settings) -> None:
    names = [f"polytope.{name}" for name in PolytopeSettings.model_fields]
    names += [f"psi.{name}" for name in PsiSettings.model_fields]
    given = settings.given_among(["method", "paper.compare", "sensor_mesh", *names])
    given += ["maps.kind: compositional"] * (settings.maps.kind == "compositional")
    what = "a volume" if mesh.dimension == 3 else "a surface in space"
    for name in given:
        name = "method: paper" if name == "method" else name
        raise InputError(f"{name} needs a polytope, and so a planar mesh. This is {what}, which takes flow maps.")
    planar = settings.given_among(["objective.mesh_penalty"])
    for name in planar + [f"A landmark of type {each.type}" for each in settings.landmarks if each.type != "cloud"]:
        raise InputError(f"{name} needs a planar mesh, and this is {what}.")
