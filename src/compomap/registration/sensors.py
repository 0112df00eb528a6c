"""Distributed sensors: P1 fields on the HF mesh, or on a mesh of the polytope."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from compomap.arrays import Floats
from compomap.errors import InputError
from compomap.fem.space import subdivide
from compomap.maps.compositional import ReferenceDomain
from compomap.mesh.linear import interpolation_matrix
from compomap.mesh.locate import Locator
from compomap.mesh.mesh import Mesh


@dataclass(frozen=True, eq=False)
class Sensors:
    """One sensor for each snapshot: `values` (snapshots, nodes) on `mesh`, of the polytope or of the domain."""

    mesh: Mesh
    values: Floats
    on_polytope: bool

    @cached_property
    def locator(self) -> Locator:
        """Finds points in the sensors' mesh."""
        return Locator(self.mesh)


def scale_sensors(fields: Floats) -> Floats:
    """Divide by the range over all snapshots, so that xi and tol do not depend on the sensor's unit."""
    if not np.ptp(fields) > 0:
        raise InputError("The sensor is constant, so there is nothing to align. Choose another.")
    return fields / np.ptp(fields)


def build_sensors(fields: Floats, domain: ReferenceDomain, divisions: int | None = None) -> Sensors:
    """Make sensors of `fields` (snapshots, HF nodes).

    With `divisions` they are sampled on the polytope, each of whose elements is cut that often along an edge.
    """
    values = scale_sensors(fields)
    if divisions is None:
        return Sensors(domain.locator.mesh, values, on_polytope=False)
    mesh = subdivide(domain.psi.space.mesh, divisions)
    return Sensors(mesh, values @ interpolation_matrix(domain.locator, domain.psi(mesh.points)).T, on_polytope=True)
