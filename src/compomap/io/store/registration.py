"""The NetCDF formats of sensors and registered maps."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from compomap.io.store import netcdf
from compomap.io.store.snapshots import decode_mesh, encode_mesh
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


def write_registrations(path: str | Path, registrations: Mapping[int, Registration]) -> None:
    """Write the maps of some snapshots."""
    variables = {
        name: (dimensions, np.array([getattr(result, name) for result in registrations.values()]))
        for name, dimensions in REGISTRATION.items()
    }
    netcdf.write(path, "registrations", variables | {"snapshot": ("snapshot", np.array(list(registrations)))})


def read_registrations(path: str | Path) -> dict[int, Registration]:
    """Undo `write_registrations`."""
    contents = netcdf.read(path, "registrations")
    return {
        snapshot: Registration(**{name: contents[name][row] for name in REGISTRATION})
        for row, snapshot in enumerate(contents["snapshot"].tolist())
    }
