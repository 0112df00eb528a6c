"""One run of the user's solver, for the rule `adapt`."""

import re
import shlex
import shutil
import subprocess
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from compomap.sections import Count, Number, Section

FOLDER = "folder"


class SimulateSettings(Section):
    """The rule `adapt`, which runs your solver."""

    command: str
    """A shell command, with {NAME} for each parameter's value and {folder} for the run's own."""
    result: str
    """The file that it leaves in that folder."""
    ranges: Annotated[dict[str, tuple[Number, Number]], Field(min_length=1)]
    """The least and the largest value of each parameter."""
    runs: Annotated[int, Field(ge=3)] = 30
    """The most runs. It ends sooner once every tolerance is met."""
    batch: Count = 2
    """The runs to add at a time."""
    minimise: str | None = None
    """A quantity, near whose least value runs are added too."""
    directory: Path = Path()
    """Where the command runs; by default the config's folder."""

    @model_validator(mode="after")
    def _is_sound(self) -> Self:
        for name, (low, high) in self.ranges.items():
            if not low < high or name in (FOLDER, "file", "split"):
                raise ValueError(f"{name!r} must be a parameter's name, with a range that rises")
            if f"{{{name}}}" not in self.command:
                raise ValueError(f"the command lacks {{{name}}}, so the solver would not get that parameter")
        return self


def command_for(command: str, values: Mapping[str, object]) -> str:
    """Put in the `values`, each as one word of the shell's, whether or not its place is in quotes."""
    places = re.compile("|".join(re.escape(f"{{{name}}}") for name in values))
    pieces = re.findall(r"""'[^']*'|"(?:\\.|[^"\\])*"|(?:\\.|[^'"\\])+|.""", command, re.DOTALL)

    def filled(piece: str) -> str:
        quote = piece[0] * (piece[0] in "'\"")
        return places.sub(lambda place: quote + shlex.quote(str(values[place[0][1:-1]])) + quote, piece)

    return "".join(map(filled, pieces))


def simulate(settings: SimulateSettings, parameters: Mapping[str, float], folder: Path) -> dict[str, Any]:
    """Run the solver in a new `folder`, and return its `parameters` and any `fault`."""
    shutil.rmtree(folder, ignore_errors=True)  # what a killed run left
    folder.mkdir(parents=True)
    command = command_for(settings.command, {**parameters, FOLDER: folder.resolve()})
    status = subprocess.run(command, shell=True, cwd=settings.directory, check=False).returncode
    if status in (-2, -15, 130, 143):  # it was interrupted, which says nothing of these parameters
        raise InterruptedError(f"The solver was stopped, with the status {status}.")
    missing = None if (folder / settings.result).exists() else f"it left no {settings.result}"
    return {"parameters": dict(parameters), "fault": f"its status was {status}" if status else missing}
