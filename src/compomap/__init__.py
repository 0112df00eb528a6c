"""Surrogates for simulations with moving features, by registration with compositional maps or flows.

The public interface is what `__all__` lists, the command line, the config keys and the workflow's rules.
The submodules are internal. They load on demand, which keeps the workflow's many short jobs quick.
"""

from collections.abc import Mapping, Sequence
from os import PathLike
from typing import TYPE_CHECKING, Any

from compomap.errors import InputError

if TYPE_CHECKING:
    from compomap.model import Model

__version__ = "0.1.0"
__all__ = ["InputError", "Model", "fit", "load"]


def load(path: str | PathLike[str]) -> "Model":
    """Load the `model.nc` of a run."""
    from pathlib import Path

    from compomap.io.store.files import read_any
    from compomap.model import Model

    return Model(read_any(Path(path), "model"))


def fit(
    snapshots: Any,
    parameters: Any = None,
    mesh: Any = None,
    *,
    fields: Sequence[str] | None = None,
    periodic: Sequence[Sequence[str]] = (),
    outputs: Any = None,
    scales: Mapping[str, str] | None = None,
    bounds: Mapping[str, Sequence[float | None]] | None = None,
    walls: Sequence[str] | None = None,
    times: Any = None,
    trust: Sequence[str | int] = (),
    clocks: bool = True,
    regions: Sequence[str] = (),
    axisymmetric: bool | None = None,
    operating_pressure: float | None = None,
    shape: Sequence[str] = (),
    start: "Model | None" = None,
    **settings: Any,
) -> "Model":
    """Build a surrogate in memory, by the steps of a run.

    Parameters
    ----------
    snapshots
        An xarray dataset, a mapping from field names to arrays (snapshots, nodes) or (snapshots, ny, nx), or a list
        of files or datasets.
    parameters
        A mapping from names to values, a list of mappings, or a data frame. A dataset may hold them itself.
    mesh
        A file, `(points, cells)` or `(points, cells, boundaries)`, unless the snapshots carry one, or are on a grid.
    outputs
        Results beside the fields: a mapping from names to values, or the names of columns of `parameters`.
    fields, periodic, shape, scales, bounds, walls, times, clocks, regions, axisymmetric, operating_pressure
        As under `snapshots` in a config.
    trust
        Suspect snapshots that are right, and stay in the model: their files, or their rows from 0.
    start
        An earlier model, whose maps and choices spare most of the work if these are its snapshots and a few more.
    settings
        Other keys of a config, such as `sensor="Mach"` or `objective={"xi": 1e-4}`.
    """
    from pathlib import Path

    from threadpoolctl import threadpool_limits

    from compomap.cases.config import Config
    from compomap.io.inputs.in_memory import snapshots_from
    from compomap.model import Model
    from compomap.sections import overlay
    from compomap.study.config import validate
    from compomap.study.fitting import fit_in_memory

    source: dict[str, Any] = {
        "table": "",
        "periodic": periodic,
        "scales": scales or {},
        "bounds": bounds or {},
        "walls": walls,
    }
    source |= {"times": times, "trust": list(map(str, trust)), "regions": regions}
    source |= {"clocks": clocks, "axisymmetric": axisymmetric, "operating_pressure": operating_pressure}
    source["shape"] = [shape] if isinstance(shape, str) else shape
    settings = {"quantities": dict(start._rom.own)} | overlay(start.settings, settings) if start else settings
    checked = validate(Config, settings | {"snapshots": source}, Path("compomap.fit"))
    train, sources = snapshots_from(
        snapshots,
        parameters,
        mesh,
        fields,
        outputs,
        checked.snapshots.times,
        checked.snapshots.regions,
        checked.snapshots.periodic,
        checked.snapshots.shape,
    )
    with threadpool_limits(1, "blas"):  # its threads would change the round-off, and compete with ours
        return Model(fit_in_memory(train, sources, checked, start._rom if start else None))


def __getattr__(name: str) -> type:
    if name == "Model":
        from compomap.model import Model

        return Model
    raise AttributeError(f"module 'compomap' has no attribute {name!r}")
