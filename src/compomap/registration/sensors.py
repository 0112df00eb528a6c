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


def motion(fields: Floats, parameters: Floats) -> Floats:
    """Return how much features move at each node, from 0 to 1, given `fields` (snapshots, nodes).

    A feature that only grows changes a node's value about linearly with the `parameters`. One that passes by does
    not, so the measure is what a linear fit leaves. Its square root lets a weak wake count beside a shock.
    """
    design = np.column_stack([np.ones(len(parameters)), parameters])
    if len(design) <= design.shape[1]:
        design = design[:, :1]
    misses = np.linalg.norm(fields - design @ (np.linalg.pinv(design) @ fields), axis=0)
    return np.sqrt(misses / max(misses.max(), 1e-6 * np.ptp(fields), np.finfo(float).tiny))
