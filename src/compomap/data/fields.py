"""Which of a file's variables are fields, and their components as scalar columns."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from compomap.arrays import Bools, Floats
from compomap.data.account import leave_out
from compomap.data.limits import within_limit
from compomap.data.planes import component_names
from compomap.data.solution import Solution
from compomap.errors import InputError, unknown

NUMBERING = re.compile(
    r"""(global|original|pedigree)?[ _]?(point|node|vertex|cell|elem(ent)?|patch|zone|block|object|region|material
        |proc(ess(or)?)?|subdomain|partition|cellentity|geometry)?[ _]?ids?
    | (mpi[ _]?)?rank | partition | subdomain | (node|elem)_num_map""",
    re.IGNORECASE | re.VERBOSE,
)
"""Variables of these names are no fields if they hold whole numbers."""
BOOKKEEPING = re.compile(
    r"""[xy] | (?i:(coordinate|coords?|points?)s?[ _:]?[xyz012]?)
    | vtk(Original|Ghost|Valid|Composite|Block|Process).* | (gmsh|medit|su2):.* | (point|cell)_tags
    | Res(idual)?(_(\d+|Density|Momentum|Energy|Pressure|Velocity|Temperature|Enthalpy|Nu_Tilde|TKE|Omega|Flow|Turb).*)?
    | Res\[.*\] | initialResidual:.*""",
    re.VERBOSE,
)
"""Coordinates, tags, and the residuals of the equations, as programs spell them."""


@dataclass(frozen=True)
class Field:
    """One of the user's fields: its `name`, its place, and the names of its `components` if it is a vector."""

    name: str
    on_cells: bool
    components: tuple[str, ...] = ()

    def __str__(self) -> str:
        kind = f"a vector of {len(self.components)}" if self.components else "a scalar"
        return f"{kind} on the {'cells' if self.on_cells else 'nodes'}"


def is_field(name: str, values: Floats) -> bool:
    """Tell a result from a variable that only places or numbers the nodes or cells, or reports on the solver."""
    if NUMBERING.fullmatch(name):
        return bool(np.any(values % 1 > 0))
    return not BOOKKEEPING.fullmatch(name)


def apart_from(axes: str, fields: dict[str, Floats]) -> dict[str, Floats]:
    """Rename the fields that have the name of one of a prediction's coordinates."""
    return {f"{name} (2)" if name in tuple(axes) else name: values for name, values in fields.items()}


def choose_fields(source: str, solution: Solution, names: Sequence[str] | None) -> dict[Field, Floats]:
    """Return the fields with these `names`, or else all, with their values (nodes or cells, components).

    A name may also be that of one component. The rows of a cell field go on with those of the solution's faces.
    """
    stored = solution.node_fields | solution.cell_fields
    whole: dict[str, tuple[Field, Floats]] = {}
    parts: dict[str, tuple[Field, Floats]] = {}
    for name, array in stored.items():
        values = np.reshape(array, (len(array), np.prod(array.shape[1:], dtype=int)))
        if name in solution.cell_fields and solution.faces is not None:
            on_faces = solution.face_fields.get(name, np.full((len(solution.faces), values.shape[1]), np.nan))
            values = np.vstack([values, on_faces.reshape(len(on_faces), -1)])
        field = Field(name, name in solution.cell_fields, component_names(name, values.shape[1], stored))
        whole[name] = field, values
        parts |= {part: (Field(part, field.on_cells), values[:, [k]]) for k, part in enumerate(field.components)}
    known = {name: entry for name, entry in (whole | parts).items() if name not in ("x", "y")}
    for name in names or ():
        if name not in known:
            raise InputError(f"{source}: {unknown('field', name, known)}")
    chosen = dict(known[name] for name in names or whole if names or is_field(name, whole[name][1]))
    why = "snapshots.fields does not list it" if names else "it only numbers, places or checks the nodes or cells"
    for field in [field for field, _ in whole.values() if field not in chosen and field.name not in ("x", "y")]:
        lacking = [part for part in field.components if parts[part][0] not in chosen]
        for name in lacking if len(lacking) < len(field.components) else [field.name]:
            leave_out(source, f"the variable {name!r}", why, is_expected=True)
    if not chosen:
        raise InputError(f"{source} holds no field.")
    within_limit(source, sum(values.shape[1] for values in chosen.values()), "fields")
    inside_vectors = {part for field in chosen for part in field.components}
    return {field: values for field, values in chosen.items() if field.name not in inside_vectors}


def require_same_fields(source: str, fields: Collection[Field], first: str, expected: Collection[Field]) -> None:
    """Refuse `fields` that are not those `expected` from the `first` snapshot, in any order."""
    ours, theirs = ({field.name: field for field in group} for group in (fields, expected))
    if set(ours) != set(theirs):
        raise InputError(
            f"{source} holds {', '.join(ours)}, but {first} holds {', '.join(theirs)}. "
            "Name the common ones in snapshots.fields."
        )
    for name in ours:
        if ours[name] != theirs[name]:
            raise InputError(f"{source}: {name} is {ours[name]}, but in {first} it is {theirs[name]}.")


def require_finite(source: str, name: str, values: Floats, place: str, used: Bools) -> None:
    """Refuse `values` (n, components) unless each `place` has a row, which is finite where it is `used`."""
    if len(values) != len(used):
        raise InputError(f"{source} has {len(values)} {place}s, and the mesh has {len(used)}: {name} does not fit it.")
    for row, column in () if np.isfinite(values).all() else np.argwhere(~np.isfinite(values) & used[:, None])[:1]:
        raise InputError(f"{source}: {name} is {values[row, column]} at {place} {row}.")
