"""Surrogates for 2D simulations with moving features, by registration with compositional maps.

The public interface is what `__all__` lists, the command line, the config keys and the workflow's targets.
The submodules are internal. They load on demand, which keeps the workflow's many short jobs quick.
"""

from os import PathLike
from typing import TYPE_CHECKING

from compomap.errors import InputError

if TYPE_CHECKING:
    from compomap.rom.model import Model

__version__ = "0.1.0"
__all__ = ["InputError", "Model", "load"]


def load(path: str | PathLike[str]) -> "Model":
    """Load the `model.nc` of a run."""
    from pathlib import Path

    from compomap.io.model import read_model
    from compomap.rom.model import Model

    return Model(read_model(Path(path)))


def __getattr__(name: str) -> type:
    if name == "Model":
        from compomap.rom.model import Model

        return Model
    raise AttributeError(f"module 'compomap' has no attribute {name!r}")
