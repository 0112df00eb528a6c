"""Periodic sides that are turned about an axis. Unrolled into (r, R theta, z), they are translates."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from compomap.arrays import Floats, norm
from compomap.mesh.mesh import Mesh, facet_normals, find_facets
from compomap.mesh.periodic import MATCH_TOLERANCE

MOST_PARTNERS = 16
"""So many nodes of one side are tried as the image of the other's outermost."""


@dataclass(frozen=True, eq=False)
class Axis:
    """It passes through the `origin`, and the rows of the `frame` are e_r, e_theta and e_z in the sector's middle."""

    origin: Floats
    frame: Floats

    def frames(self, points: Floats) -> Floats:
        """Return that at each of the `points`, (n, 3, 3)."""
        turns = Rotation.from_rotvec(np.outer(self._polar(points)[1], [0, 0, -1]))
        return turns.as_matrix() @ self.frame

    def unrolled(self, points: Floats) -> Floats:
        """Return the coordinates (r, R theta, z) of `points`, or in the plane the first two. R is their mean radius."""
        radii, angles, heights = self._polar(points)
        return np.column_stack([radii, radii.mean() * angles, heights])[:, : points.shape[1]]

    def _polar(self, points: Floats) -> tuple[Floats, Floats, Floats]:
        x, y, z = self.frame @ (_in_space(points) - self.origin).T
        return np.hypot(x, y), np.arctan2(y, x), z


def find_axis(mesh: Mesh, first: str, second: str) -> Axis | None:
    """Return that of the least rotation which takes the nodes of one boundary to those of another, if any does."""
    sides = [mesh.boundary(name) for name in (first, second)]
    points = [_in_space(mesh.points[np.unique(side)]) for side in sides]
    if len(points[0]) != len(points[1]) or first == second or mesh.dimension < mesh.points.shape[1]:
        return None
    normals = [facet_normals(mesh.points, mesh.outline[find_facets(side, mesh.outline)]).sum(axis=0) for side in sides]
    (one, other), (outwards, inwards) = (
        (each - each.mean(axis=0) for each in points),
        _in_space(np.array(normals)) * [[1], [-1]],
    )
    tolerance, tree = MATCH_TOLERANCE * norm(np.diff(mesh.points[sides[0]], axis=1)).min(), KDTree(other)
    if not (norm(outwards) and norm(inwards)):
        return None

    def place(offsets: Floats, normal: Floats) -> Floats:
        return np.column_stack([offsets @ normal, norm(np.cross(offsets, normal))]) / norm(normal)

    far = int((own := place(one, outwards))[:, 1].argmax())
    partners = np.argsort(norm(place(other, inwards) - own[far]))[:MOST_PARTNERS]
    pairs = [([inwards, other[k]], [outwards, one[far]]) for k in partners if np.cross(inwards, other[k]).any()]
    for turn in sorted((Rotation.align_vectors(*each, [np.inf, 1])[0] for each in pairs), key=Rotation.magnitude):
        shift = points[1].mean(axis=0) - turn.apply(points[0].mean(axis=0))
        origin = np.linalg.lstsq(np.eye(3) - turn.as_matrix(), shift, rcond=1e-6)[0]
        misses = tree.query(turn.apply(points[0] - origin) + origin - points[1].mean(axis=0))[0]
        if misses.max() < tolerance and turn.magnitude() > 1e-4:
            return _about(origin, turn.as_rotvec() / turn.magnitude(), mesh)
    return None


def _about(origin: Floats, direction: Floats, mesh: Mesh) -> Axis:
    along = np.array([0.0, 0, 1]) if mesh.is_planar else direction
    middle = _in_space(mesh.points).mean(axis=0) - origin
    across = np.cross(along, middle) / norm(np.cross(along, middle))
    return Axis(origin + along * (along @ middle), np.array([np.cross(across, along), across, along]))


def _in_space(points: Floats) -> Floats:
    return np.pad(points, [(0, 0), (0, 3 - points.shape[1])])
