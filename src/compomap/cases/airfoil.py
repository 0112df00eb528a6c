"""The paper's illustration of layers: a point travels round an airfoil's nose, where one layer would pin it."""

from dataclasses import dataclass

import numpy as np

from compomap.arrays import Floats
from compomap.cases.grids import o_grid
from compomap.cases.landmark import carry
from compomap.maps.compositional.family import CompositionalMap
from compomap.maps.compositional.layers import find_geometry
from compomap.maps.compositional.settings import PolytopeSettings, PsiSettings
from compomap.mesh.mesh import Mesh

AROUND, OUTWARDS = 96, 14
START, END = 39, 57
VERTICES = [33, 48, 63], [41, 55]
"""Nodes of the wall, counted from the trailing edge over the upper side. 48 is the nose."""


@dataclass(frozen=True, eq=False)
class Journey:
    """A `deformation` whose layers take a point through the `stations` (layers + 1, 2), towards the `goal` (2,)."""

    deformation: CompositionalMap
    stations: Floats
    goal: Floats


def airfoil_mesh() -> Mesh:
    """Return an O-grid round a thick Karman-Trefftz profile of unit chord."""
    radii, angles = np.geomspace(1, 4, OUTWARDS + 1), 2 * np.pi * np.arange(AROUND) / AROUND
    circle = -0.2 + 1.2 * np.outer(np.exp(1j * angles), radii)
    ratio = ((circle - 1) / (circle + 1)) ** 1.85
    plane = (1 + ratio) / (1 - ratio)
    return o_grid((plane - plane[AROUND // 2, 0]) / np.ptp(plane[:, 0].real), "airfoil", "far field")


def carry_round_the_nose(layers: int = 3) -> Journey:
    """Register one landmark, node by node along the wall."""
    mesh = airfoil_mesh()
    wall, still = mesh.points[mesh.boundaries["airfoil"][:, 0]], np.zeros(len(mesh.points))
    given = [PolytopeSettings(vertices={"airfoil": wall[nodes].tolist()}, layers=1) for nodes in VERTICES]
    first, second = (find_geometry(mesh, still, [], polytope, PsiSettings()) for polytope in given)
    geometry, path = first.joined(first).joined(second).with_layers(layers), wall[START : END + 1]

    displacement = carry(geometry, path)
    hf = geometry.family.reference
    moves = geometry.family.track(hf(path[:1]))(displacement).steps
    stations = np.vstack([path[0], *(hf.points(move.end) for move in moves)])
    return Journey(geometry.family.bijection(displacement), stations, path[-1])
