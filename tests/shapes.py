"""Meshes that are hard to find a polytope for."""

from dataclasses import replace

import numpy as np
from matplotlib.path import Path
from scipy.spatial import Delaunay, KDTree

from compomap.maps.compositional.layers import find_geometry
from compomap.maps.compositional.settings import PolytopeSettings, PsiSettings
from compomap.mesh.mesh import Mesh
from compomap.mesh.transfer.common import constrained_triangles
from compomap.mesh.transfer.refinement import refine
from synthetic import channel, grid, ring, square


def xy(z):
    return np.column_stack([z.real, z.imag])


def circle(radius, count, centre=0):
    return centre + radius * np.exp(2j * np.pi * np.arange(count) / count)


def polygon(corners, step):
    sides = zip(corners, np.roll(corners, -1), strict=True)
    return np.concatenate([np.linspace(a, b, int(np.ceil(abs(b - a) / step)), endpoint=False) for a, b in sides])


def airfoil(thickness=0.12, camber=0.0, base=0.0, cusp=False, count=60):
    x = (1 + np.cos(np.linspace(0, np.pi, count))) / 2
    half = 1.3 * thickness * np.sqrt(x) * (1 - x) ** (2 if cusp else 1) + base * x / 2
    line = x + 4j * camber * x * (1 - x)
    return np.concatenate([line + 1j * half, (line - 1j * half)[-2 : None if base else 0 : -1]])


def fill(*loops):
    """Mesh the room between closed loops of complex points, with cells that grow away from them."""
    border, starts = np.concatenate(loops), np.cumsum([0, *map(len, loops)])
    edges = [
        start + np.column_stack([k := np.arange(len(z)), np.roll(k, -1)])
        for start, z in zip(starts, loops, strict=False)
    ]
    sizes = np.abs(np.diff(border[np.vstack(edges)])).ravel()
    tree, inner, boxes, width = KDTree(xy(border)), [], border.mean(keepdims=True), 2.1 * np.ptp(xy(border))
    while len(boxes):
        distances, nearest = tree.query(xy(boxes))
        large = width > 1.5 * sizes[nearest] + 0.6 * distances
        inner.append(boxes[~large & (distances > 0.8 * sizes[nearest])])
        boxes, width = (
            (boxes[large, None] + width / 4 * np.array([1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j])).ravel(),
            width / 2,
        )
    inner = xy(np.concatenate(inner))
    points = np.vstack([xy(border), inner[sum(Path(xy(z)).contains_points(inner) for z in loops) % 2 == 1]])
    return Mesh(points, constrained_triangles(points, np.vstack(edges)), {f"loop{k}": e for k, e in enumerate(edges)})


def duct(line, width, count=200):
    def place(s, t):
        tangent = line(s + 1e-6) - line(s - 1e-6)
        return xy(line(s) + 1j * width * (t - 0.5) * tangent / abs(tangent)).T

    return grid(count, 6, place)


def u_bend(s):
    arc = (6 + 0.3 * np.pi) * s - 3
    turn = np.clip(arc / 0.3, 0, np.pi)
    return (-0.3j + arc - 0.3 * turn) * np.exp(1j * turn)


def wall_layer(s, t):
    heights = np.expm1(14 * t) / np.expm1(14)
    floor = 0.2 * np.exp(-40 * (s - 0.5) ** 2)
    return 2 * s, floor + heights * (1 - floor)


def scattered(points):
    return Mesh(points, Delaunay(points).simplices)


def moved(mesh, change):
    return mesh.moved_to(change(mesh.points).astype(float))


def patches(mesh, name, count):
    others = {key: edges for key, edges in mesh.boundaries.items() if key != name}
    parts = {f"{name}{k}": edges for k, edges in enumerate(np.array_split(mesh.boundaries[name], count))}
    return replace(mesh, boundaries=others | parts)


def half_body():
    top = airfoil()[59::-1]
    arc = 0.5 + 20 * np.exp(1j * np.linspace(0, np.pi, 30))
    return fill(np.concatenate([top, 1 + np.geomspace(0.002, 19.5, 40)[:-1], arc, -np.geomspace(19.5, 0.002, 40)[1:]]))


def c_field():
    front = 15 * np.exp(1j * np.linspace(np.pi / 2, 3 * np.pi / 2, 30))
    return np.concatenate([front[:-1], polygon([-15j, 20 - 15j, 20 + 15j, 15j], 1.5)[:-20]])


TUBES = [circle(0.4, 32, x + 1j * y) for x in (-1, 0, 1) for y in (-0.5, 0.5)]
SLAT, FLAP = -0.17 - 0.09j + 0.18 * np.exp(0.5j) * airfoil(camber=0.1), 0.97 - 0.025j + 0.3 * np.exp(-0.5j) * airfoil()
SHAPES = {
    "slat and flap": lambda: fill(circle(20, 40), airfoil(), SLAT, FLAP),
    "tube bundle": lambda: fill(polygon([-3 - 1j, 3 - 1j, 3 + 1j, -3 + 1j], 0.1), *TUBES),
    "blunt edge": lambda: fill(circle(20, 40), airfoil(base=0.004)),
    "cusp": lambda: fill(circle(20, 40), airfoil(camber=0.06, cusp=True)),
    "thin arc": lambda: fill(circle(5, 40), airfoil(0.02, camber=0.15)),
    "C field": lambda: fill(c_field(), airfoil()),
    "500 chords": lambda: fill(circle(500, 40), airfoil(camber=0.02)),
    "half body": half_body,
    "step": lambda: fill(polygon([0, 0.6, 0.6 + 0.2j, 3 + 0.2j, 3 + 1j, 1j], 0.05)),
    "ramp": lambda: fill(polygon([0, 0.5, 1.5 + 0.176j, 1.5 + 1j, 1j], 0.05)),
    "long duct": lambda: duct(lambda s: 200 * s + 0j, 1),
    "U bend": lambda: duct(u_bend, 0.2),
    "S bend": lambda: duct(lambda s: 6 * s + 1j * np.sin(2 * np.pi * s), 0.15),
    "spiral": lambda: duct(lambda s: (1 + s) * np.exp(4j * np.pi * s), 0.3),
    "wavy wall": lambda: grid(200, 8, lambda s, t: (6 * s, t + (1 - t) * 0.15 * np.sin(12 * np.pi * s))),
    "disc": lambda: fill(circle(1, 64)),
    "thin ring": lambda: ring(200, 3, (0.95, 1)),
    "near the rim": lambda: fill(circle(1, 200), circle(0.3, 80, 0.45 + 0.5j)),
    **{f"hole of {n}": lambda n=n: fill(circle(1, 24), circle(0.2, n)) for n in (3, 5, 6, 7, 8)},
    "refined polygon": lambda: refine(ring(16, 3), 2),
    "refined fine polygon": lambda: refine(ring(40, 3), 2),
    "ears": lambda: scattered(np.vstack([xy(circle(1, 40)), xy(circle(0.5, 5))])),
    "no inner node": lambda: scattered(xy(circle(1, 24)) * [2, 1]),
    "random points": lambda: scattered(np.random.default_rng(0).random((2000, 2))),
    "random disc": lambda: scattered(np.random.default_rng(1).normal(size=(500, 2))),
    "wall layer": lambda: grid(60, 40, wall_layer),
    "single precision": lambda: moved(channel(), lambda p: np.float32(p @ [[0.8, 0.6], [-0.6, 0.8]] + 30)),
    "far from the origin": lambda: moved(channel(), lambda p: p + np.array([5e5, 4e6])),
    "unnamed": lambda: replace(channel(), boundaries={}),
    "partly named": lambda: replace(ring(), boundaries={"slot": ring().boundaries["hub"][:3]}),
    "many patches": lambda: patches(channel(), "wall", 20),
    "two pieces": lambda: fill(circle(1, 40), circle(1, 40, 3)),
    "island": lambda: fill(circle(1, 60), circle(0.6, 50), circle(0.5, 40)),
    "two cells": lambda: replace(square(1), boundaries={}),
}


def geometry_for(mesh, motion=None, periodic=(), **polytope):
    options = PolytopeSettings(**{"layers": 1, "degree": 5} | polytope)
    motion = np.zeros(len(mesh.points)) if motion is None else motion
    return find_geometry(mesh, motion, periodic, options, PsiSettings())
