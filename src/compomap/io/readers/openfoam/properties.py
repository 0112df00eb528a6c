"""What a case's folder `constant` says about its fluid."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from compomap.data.physics import Physics
from compomap.errors import InputError
from compomap.io.readers.openfoam.case import PROPERTIES
from compomap.io.readers.openfoam.dictionary import Dictionary, read_dictionary, word
from compomap.io.readers.openfoam.files import FoamFile, stored


def physics_of(case: Path, regions: Sequence[str]) -> Physics:
    """Return the viscosity, if it is one constant in all `regions` that have any, and whether the flow is laminar."""
    found = [_properties(case, case / "constant" / region) for region in regions]
    viscosities = {value for each in found if (value := _viscosity(each)) is not None}
    is_laminar = all(word(each, "simulationType") in ("", "laminar") for each in found)
    return Physics(None, viscosities.pop() if len(viscosities) == 1 else None, (), is_laminar if any(found) else None)


def _properties(case: Path, folder: Path) -> Dictionary:
    entries = Dictionary()
    for file in filter(None, (stored(folder / name) for name in PROPERTIES)):
        try:
            entries |= read_dictionary(FoamFile.read(file), case)
        except InputError:  # the fields do without it, and friction then asks for the viscosity
            return {}
    return entries


def _viscosity(entries: Dictionary) -> float | None:
    with suppress(KeyError, ValueError):
        if "thermoType" in entries:
            mu = float(word(entries["mixture"]["transport"], "mu"))
            return mu if word(entries["thermoType"], "transport") == "const" else None
        models = {word(entries, "transportModel"), word(entries, "viscosityModel")}
        if models <= {"", "Newtonian", "constant"} and word(entries.get("laminar", {}), "model") in ("", "Stokes"):
            return float(word(entries, "nu"))
    return None
