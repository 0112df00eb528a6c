"""Which kinds of map a run prepares, given its mesh and its settings."""

from contextlib import suppress

from compomap.arrays import Floats
from compomap.data.snapshots import Snapshots
from compomap.errors import InputError
from compomap.maps.compositional.layers import find_geometry
from compomap.maps.compositional.settings import PolytopeSettings, PsiSettings
from compomap.maps.flow.geometry import find_flow_geometry
from compomap.maps.kinds import Constructions
from compomap.mesh.mesh import Mesh
from compomap.mesh.periodic import pair_boundaries
from compomap.study.settings import Settings

PATIENCE = 90
"""Where flows may take over, Psi is solved on at most so many elements in all. Each takes up to a fifth of a second."""


def periodic_pairs(train: Snapshots, settings: Settings) -> list[tuple[str, str]]:
    """Return those of the settings, or else those of the files that are translates, node for node."""
    declared = []
    for pair in train.layout.periodic:
        with suppress(InputError):  # points slide along the others
            pair_boundaries(train.mesh, *pair)
            declared.append(pair)
    return settings.snapshots.periodic or declared


def construct(mesh: Mesh, motion: Floats, settings: Settings, periodic: list[tuple[str, str]]) -> Constructions:
    """Build the geometry of each kind that is in question, for features that move where the `motion` (nodes,) is."""
    if not mesh.is_planar:
        _refuse_what_needs_the_plane(mesh, settings)
    kind = settings.kind if mesh.is_planar else "flow"
    has_flows = kind != "compositional" or settings.rom.local
    flow = find_flow_geometry(mesh, motion, periodic, settings.maps.functions) if has_flows else None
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
