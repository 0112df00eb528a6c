"""Write an OpenFOAM case, and run programs on it."""

import shutil
import subprocess
from collections.abc import Mapping
from pathlib import Path

from compomap.errors import InputError

CLASSES = {"0/U": "volVectorField", "0/p": "volScalarField"}


def run_foam(case: Path, files: Mapping[str, str], *commands: str) -> None:
    """Write the `files`, each under its header, and run the `commands`, of which the last is the solver."""
    if not shutil.which(commands[-1]):
        raise InputError(
            f"There is no {commands[-1]} on the PATH. Install OpenFOAM, or let Snakemake do so with --sdm conda."
        )
    for name, text in files.items():
        (path := case / name).parent.mkdir(parents=True, exist_ok=True)
        header = f"FoamFile {{version 2.0; format ascii; class {CLASSES.get(name, 'dictionary')}; object {path.name};}}"
        path.write_text(f"{header}\n{text}\n", encoding="utf-8")
    for command in commands:
        subprocess.run(command.split(), cwd=case, check=True)


def field(dimensions: str, start: str, conditions: Mapping[str, str]) -> str:
    """Return a uniform initial field. Its `dimensions` are the powers of mass, length and time."""
    patches = "\n".join(f"{name} {{{each}}}" for name, each in conditions.items())
    return f"dimensions [{dimensions} 0 0 0 0];\ninternalField uniform {start};\nboundaryField {{\n{patches}\n}}"
