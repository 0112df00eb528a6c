"""Solutions in the xz or yz plane, whose two axes are the x and y of the working mesh.

A vector keeps its order, and the working name of a component says what it stands for, as in "U_z (as y)".
"""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from compomap.arrays import Bools, Floats, Ints
from compomap.mesh.mesh import Mesh

Axes = tuple[int, int]
"""Which of the user's x, y and z span the plane."""
XY = (0, 1)
PLANES = {2: XY, 1: (0, 2), 0: (1, 2)}
"""The axes of the plane across each axis, in order of preference."""
FLATNESS = 1e-6
ALIKE = 1e-3
"""The two faces of a planar problem differ by less than this share of a field's range, once it has converged."""
ROLE = re.compile(r" \(as ([xyz])\)$")
THIRD_MOMENTUM = "Conservative_4 (as z)"
SI_UNIT = re.compile(r" \((Pa|K|m/s|kg/m\^3|J/kg|m\^2/s|/s)\)$")
"""STAR-CCM+ appends a unit to each name. Fields in other units do not fit one formula, and stay unknown."""
COMPONENTS = {
    r"(?P<axis>[xyz])([\W_]+|(?=velocity|momentum))(?P<vector>.+)": "xyz",  # Fluent, Tecplot, older SU2
    r"(?P<vector>.+?)[\W_]*(?P<axis>[xyz])": "xyz",  # SU2, CGNS
    r"(?P<vector>.+)\[(?P<axis>[ijk])\]": "ijk",  # STAR-CCM+
    r"(?P<vector>.+)[:\[](?P<axis>[012])\]?": "012",  # ParaView
    r"(?P<vector>rho)[\W_]*(?P<axis>[uvw])": "uvw",
}
"""How solvers name a vector's components, and their letters for the three axes."""


@dataclass(frozen=True, eq=False)
class Slice(Mesh):
    """A user's mesh that lies in another plane than z = 0."""

    axes: Axes = XY
    level: float = 0.0  # along the third axis


@dataclass(frozen=True, eq=False)
class Layer(Slice):
    """The lower face of a user's mesh that is one cell thick."""

    front: Ints = field(default_factory=lambda: np.empty(0, int))  # which node of the `whole` mesh each is
    whole: Mesh | None = None

    @cached_property
    def below(self) -> Ints:
        """The node of the layer under each of the `whole` mesh's."""
        from scipy.spatial import KDTree  # slow to import

        assert self.whole is not None
        return KDTree(self.points).query(self.whole.points[:, self.axes])[1]


def varies_across(layer: Layer, fields: Mapping[str, Floats]) -> bool:
    """Tell whether any of the `fields` at the nodes of a layer's whole mesh differs between its two faces."""
    spans: dict[str, Floats] = {}
    for name, values in fields.items():
        if layer.whole is not None and len(values) == len(layer.whole.points):
            own = np.nan_to_num(values[layer.front][layer.below], posinf=0, neginf=0)
            changes = np.abs(np.nan_to_num(values, posinf=0, neginf=0) - own).max()
            vector = component_of(name)[0]  # a component of round-off is held against the others
            spans[vector] = np.maximum(spans.get(vector, 0), [changes, np.ptp(own) + ALIKE * np.abs(own).max()])
    return any(change > ALIKE * size for change, size in spans.values())


def flat_axes(points: Floats) -> Bools:
    """Tell along which axes only round-off parts the `points`. Far from the origin, a true extent looks so."""
    extent = np.ptp(points, axis=0)
    return extent <= np.clip(FLATNESS * np.abs(points[0]), FLATNESS * extent.max(), 100 * FLATNESS * extent.max())


def level_of(mesh: Mesh) -> float:
    """Return where the plane of a user's mesh crosses the third axis."""
    return mesh.level if isinstance(mesh, Slice) else 0.0


def axes_of(mesh: Mesh) -> Axes:
    """Return the plane of a user's mesh."""
    return mesh.axes if isinstance(mesh, Slice) else XY


def in_plane(mesh: Mesh, axes: Axes, level: float = 0.0) -> Mesh:
    """Return the same mesh in the plane of these `axes`."""
    if (axes, level) == (axes_of(mesh), level_of(mesh)) and not isinstance(mesh, Layer):
        return mesh
    parts = mesh.points, mesh.cells, mesh.boundaries
    return Mesh(*parts) if (axes, level) == (XY, 0) else Slice(*parts, axes, level)


def component_names(name: str, count: int, taken: Collection[object]) -> tuple[str, ...]:
    """Return the working names of a field's `count` components, none for a scalar, avoiding those `taken`."""
    suffixes = "xyz"[:count] if count <= 3 else range(count)
    names = tuple(f"{name}_{suffix}" for suffix in suffixes if count > 1)
    return tuple(f"{name}[{k}]" for k in range(count)) if set(names) & set(taken) else names


def component_of(name: str) -> tuple[str, str]:
    """Return the vector and the working axis that a name would stand for as a component, or else itself and ""."""
    role, name = ROLE.search(name), SI_UNIT.sub("", users_name(name))
    for pattern, letters in COMPONENTS.items():
        if found := re.fullmatch(pattern, name, re.IGNORECASE | re.ASCII):
            vector = "rhoU" if letters == "uvw" else found["vector"]
            return vector, role[1] if role else "xyz"[letters.index(found["axis"].lower())]
    return name, ""


def working_names(names: Collection[str], axes: Axes, in_space: bool = False) -> dict[str, str]:
    """Return the working name of each of the user's scalars and components.

    Only vectors that have both of the plane's components are turned: any other was written in 2D. Older SU2
    numbers its variables, and only the solution's being `in_space` tells that the fourth is a momentum.
    """
    first, second = ("xyz"[axis] for axis in axes)
    roles = dict.fromkeys("xyz", "z") | {first: "x", second: "y"}
    parts = {name: component_of(name) for name in names}
    turned = {vector for vector, axis in parts.values() if axis == first and (vector, second) in parts.values()}
    renamed = {
        name: f"{name} (as {roles[axis]})" if vector in turned and roles.get(axis, axis) != axis else name
        for name, (vector, axis) in parts.items()
    }
    return renamed | {name: THIRD_MOMENTUM for name in names if in_space and name == users_name(THIRD_MOMENTUM)}


def users_name(name: str) -> str:
    """Undo `working_names`."""
    return ROLE.sub("", name)
