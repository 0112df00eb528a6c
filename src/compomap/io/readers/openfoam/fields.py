"""A field's values in the cells, and on the patches as their conditions give them."""

import re
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from compomap.arrays import Floats, norm
from compomap.data.account import leave_out
from compomap.errors import InputError
from compomap.io.readers.openfoam.dictionary import Dictionary, read_dictionary, word
from compomap.io.readers.openfoam.files import SYMMETRIC, WIDTHS, FoamFile, Words
from compomap.io.readers.openfoam.polymesh import Patch, PolyMesh
from compomap.mesh.mesh import area_vectors
from compomap.mesh.polygons import middles

CLASS = re.compile(r"(vol|point|surface|area|edge)(Scalar|Vector|SphericalTensor|SymmTensor|Tensor)Field(::Internal)?")
SLIDING = "slip", "symmetry", "symmetryPlane", "wedge"
KINEMATIC = "02-20000", "02-200", "kinematicPressure", "m^2s^-2", "m^2/s^2", "pressure/density"
"""How the dimensions of a pressure over a density are written, without blanks."""


@dataclass(frozen=True, eq=False)
class FoamField:
    """The `values` (n, components) at the nodes, or in the cells and then on each patch."""

    values: Floats
    on_nodes: bool
    is_kinematic: bool


def read_field(path: Path, name: str, case: Path, mesh: PolyMesh, points: Floats) -> FoamField | None:
    """Read a file of a time folder, or enter it in the account."""
    file = FoamFile.read(path)
    if not (kind := CLASS.fullmatch(file.header.get("class", ""))) or kind[1] not in ("vol", "point"):
        why = "it is on neither cells nor nodes" if kind else "it is no field"
        leave_out(
            case, f"the {'field' if kind else 'file'} {name!r}", why, is_expected=not kind or kind[1] == "surface"
        )
        return None
    entries, width = read_dictionary(file, case), WIDTHS[kind[2][0].lower() + kind[2][1:]]
    count = len(points) if (on_nodes := kind[1] == "point") else mesh.cells.size
    values = _values(entries.get("value" if kind[3] else "internalField"), count, width)
    if values is None:
        raise InputError(f"{path}: its internalField gives no values for {count} {'nodes' if on_nodes else 'cells'}.")
    if not on_nodes:
        conditions = entries.get("boundaryField", {})
        on_patches = (
            _on_patch(_condition(conditions, *each), each[1], values, mesh, points) for each in mesh.patches.items()
        )
        values = np.vstack([values, *on_patches])
    dimensions = "".join(map(str, entries.get("dimensions", []))).strip("[]")
    return FoamField(values[:, np.argsort(SYMMETRIC)] if width == 6 else values, on_nodes, dimensions in KINEMATIC)


def _values(words: Words | None, count: int, width: int) -> Floats | None:
    """Return (count, width), if the words give so many numbers or one value for all."""
    if not isinstance(words, list) or not words:
        return None
    values, texts = words[-1], [each for each in words if isinstance(each, str)]
    if isinstance(values, str):
        numbers = [each for each in texts if not re.fullmatch(r"[(){}]|(non)?uniform|constant|List<\w+>", each)]
        is_counted = texts[0] == "nonuniform" and texts[1 + texts[1].startswith("List")].isdecimal()
        try:
            values = np.array(numbers[is_counted:], float)
        except ValueError:
            return None
        if len(values) == width and (texts[0] != "nonuniform" or "{" in texts):
            return np.broadcast_to(values, (count, width))
    return values.reshape(count, width) if len(values) == count * width else None


def _condition(conditions: Dictionary, name: str, patch: Patch) -> Dictionary:
    """Return the patch's own, or else its group's, or else that of the last pattern that matches it."""
    known = {key: own for key, own in reversed(conditions.items()) if isinstance(own, dict)}
    groups = [patch.type, *re.findall(r"[^\s()]+", patch.entries.get("inGroups", "").partition("(")[2])]
    for key in [*[name] * (name in known), *(key for key in known if key in groups and key != "patch")]:
        return known[key]
    if patch.type in SLIDING or patch.type == "cyclic":
        return {"type": [patch.type]}
    for key, own in known.items():
        with suppress(re.error):
            if re.fullmatch(key, name):
                return own
    return {}


def _on_patch(condition: Dictionary, patch: Patch, cells: Floats, mesh: PolyMesh, points: Floats) -> Floats:
    """Return the values on its faces, or NaN if only the solver could tell them."""
    kind, inside = word(condition, "type"), cells[patch.owners]
    if kind in ("zeroGradient", "noSlip"):
        return inside if kind == "zeroGradient" else np.zeros(inside.shape)
    for key in ("value", "uniformValue") if kind not in SLIDING else ():
        if (values := _values(condition.get(key), *inside.shape)) is not None:
            return values
    if kind == "cyclic" and (other := mesh.patches.get(patch.entries.get("neighbourPatch", ""))):
        is_turned = (
            inside.shape[1] > 1 and patch.entries.get("transform", patch.entries.get("transformType")) == "rotational"
        )
        return inside if is_turned else (inside + cells[other.owners]) / 2
    normals = area_vectors(points, patch.faces)
    normals /= np.maximum(norm(normals), np.finfo(float).tiny)[:, None]
    if kind in SLIDING:
        return inside - normals * np.vecdot(inside, normals)[:, None] if inside.shape[1] == 3 else inside
    if (gradient := _values(condition.get("gradient"), *inside.shape)) is not None:
        heights = np.vecdot(middles(points, patch.faces) - mesh.centres(points)[patch.owners], normals)
        return inside + gradient * heights[:, None]
    return np.full(inside.shape, np.nan)
