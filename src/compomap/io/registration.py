"""The NetCDF formats of sensors and registered maps."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from compomap.io import netcdf
from compomap.io.geometry import read_geometry
from compomap.io.snapshots import decode_mesh, encode_mesh
from compomap.registration.objective import Problem, Terms
from compomap.registration.sensors import Sensors
from compomap.registration.solver import Registration

REGISTRATION = {
    "coefficients": "snapshot coefficient",
    "target": "snapshot",
    "iterations": "snapshot",
    "converged": "snapshot",
}


def write_sensors(path: str | Path, sensors: Sensors) -> None:
    """Write the sensors, with their mesh."""
    variables = {"values": ("snapshot node", sensors.values)}
    netcdf.write(path, "sensors", encode_mesh(sensors.mesh) | variables)


def read_sensors(path: str | Path) -> Sensors:
    """Undo `write_sensors`."""
    contents = netcdf.read(path, "sensors")
    return Sensors(decode_mesh(contents), contents["values"])


def read_problem(files: Mapping[str, str], templates: Sequence[int], settings: Mapping[str, Any]) -> Problem:
    """Assemble the registration problem from the `files` named geometry, sensors and landmarks."""
    geometry = read_geometry(files["geometry"]).with_layers(settings["polytope"]["layers"])
    landmarks = netcdf.read(files["landmarks"], "landmarks")["points"]
    return Problem(
        geometry, read_sensors(files["sensors"]), landmarks, tuple(templates), Terms(**settings["objective"])
    )


def write_registrations(path: str | Path, registrations: Mapping[int, Registration]) -> None:
    """Write the maps of some snapshots."""
    variables = {
        name: (dimensions, np.array([getattr(result, name) for result in registrations.values()]))
        for name, dimensions in REGISTRATION.items()
    }
    netcdf.write(path, "registrations", variables | {"snapshot": ("snapshot", np.array(list(registrations)))})


def read_registrations(paths: Iterable[str | Path]) -> dict[int, Registration]:
    """Gather the maps of several files, by snapshot."""
    return {
        snapshot: Registration(**{name: contents[name][row] for name in REGISTRATION})
        for contents in (netcdf.read(path, "registrations") for path in paths)
        for row, snapshot in enumerate(contents["snapshot"].tolist())
    }
