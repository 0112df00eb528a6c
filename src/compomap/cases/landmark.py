"""The smallest registration problem: one point has to reach another."""

import numpy as np

from compomap.arrays import Floats
from compomap.maps.compositional.geometry import Geometry
from compomap.maps.compositional.space import PlanarSpace
from compomap.registration.greedy.solver import first_sweep
from compomap.registration.objective import Problem
from compomap.registration.sensors import Sensors
from compomap.registration.settings import ObjectiveSettings, SolverSettings


def carry(geometry: Geometry, path: Floats) -> Floats:
    """Return the displacement that takes the first point of `path` (n, 2) to the last.

    It goes point by point, as the straight way between two points of a curved wall may leave the domain.
    """
    mesh, space = geometry.family.reference.mesh, PlanarSpace(geometry)
    sensors, times = Sensors(mesh, np.tile(mesh.points[:, 0], (len(path), 1))), np.linspace(0, 1, len(path))[:, None]
    problem = Problem(space, sensors, path[:, None], times, (0,), ObjectiveSettings(xi=1e-6, distributed=False))
    return space.length * space.expand(first_sweep(problem, SolverSettings())[len(path) - 1].coefficients)
