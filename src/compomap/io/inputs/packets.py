"""Solutions that one job has read, packed for the job that joins them all."""

import io
import pickle
import sys
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from compomap.arrays import Ints
from compomap.data.account import accounting, clause, leave_out
from compomap.data.frames import Frame
from compomap.data.merging import sharing_cells
from compomap.data.physics import Physics
from compomap.data.solution import Solution
from compomap.errors import InputError
from compomap.mesh.mesh import Mesh

OF_NUMPY = "ndarray", "dtype", "_reconstruct", "scalar"


@dataclass(frozen=True, eq=False)
class Packet:
    """The bytes of some solutions, of the account of what their files lose, and of the warnings."""

    content: Ints

    @classmethod
    def of(cls, solutions: Iterable[tuple[str, Solution]]) -> "Packet":
        """Read the `solutions`, each with what to call it, and keep silent about them."""
        with accounting() as account, warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            read = sharing_cells(solutions)
        said = [str(each.message) for each in caught if issubclass(each.category, UserWarning)]
        return cls(np.frombuffer(pickle.dumps((read, account, said), protocol=4), np.uint8))


def unpacked(packets: Iterable[Packet]) -> Iterator[tuple[str, Solution]]:
    """Yield the solutions, with the account and the warnings that reading all files in one go would have given."""
    known = tuple[str, ...]()
    for packet in packets:
        solutions, account, said = _Unpickler(io.BytesIO(packet.content.tobytes())).load()
        for message in (message for message in said if not message.endswith(known)):
            warnings.warn(message, stacklevel=2)
        for what, why in account.items():
            leave_out("", what, why, is_expected=True)
            known += (f"{clause(what, why)}.",)
        yield from solutions


class _Unpickler(pickle.Unpickler):
    """It builds only solutions and arrays, so that a run's folder cannot hold a program."""

    def find_class(self, module: str, name: str) -> Any:
        is_array = module.partition(".")[0] == "numpy" and module in sys.modules and name in OF_NUMPY
        is_ours = module.startswith(("compomap.data.", "compomap.mesh.")) and name.isidentifier()
        found = super().find_class(module, name) if is_array or is_ours else None
        if not (is_array or (isinstance(found, type) and issubclass(found, Solution | Mesh | Physics | Frame))):
            raise InputError(f"A file in snapshots/read holds a {name}, which no solution has. Delete that folder.")
        return found
