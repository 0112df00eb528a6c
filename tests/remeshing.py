"""Families of shapes, each on a new unstructured mesh or on one moved mesh, with an exact field."""

import numpy as np
from scipy.spatial import KDTree

from compomap.mesh.mesh import Mesh
from compomap.mesh.transfer.common import constrained_delaunay


def line(start, end):
    return lambda s: np.outer(1 - s, start) + np.outer(s, end)


def box(left, right, low, high):
    corners = [(left, low), (right, low), (right, high), (left, high), (left, low)]
    return {name: line(*corners[k : k + 2]) for k, name in enumerate(["floor", "outlet", "lid", "inlet"])}


def meshed(loops, size, rng):
    """Fill `loops` of named curves on [0, 1] with cells of about that `size`, a number or a function of points."""
    sizes = size if callable(size) else lambda points: np.full(len(points), size)
    rim, edges, names = np.empty((0, 2)), [], []
    for curves in loops:
        start = len(rim)
        for name, curve in curves.items():
            s = np.linspace(0, 1, 2001)
            counts = np.append(0, np.cumsum(np.linalg.norm(np.diff(curve(s), axis=0), axis=1) / sizes(curve(s[1:]))))
            count = round(counts[-1] * rng.uniform(0.95, 1.1))
            rim = np.vstack([rim, curve(np.interp(np.arange(count) / count, counts / counts[-1], s))])
            names += [name] * count
        edges.append(np.column_stack([np.arange(start, len(rim)), np.roll(np.arange(start, len(rim)), -1)]))
    edges, points = np.vstack(edges), rim
    for level in (
        sizes(rim).max() / 1.3 ** np.arange(1 + np.log(sizes(rim).max() / sizes(rim).min()) // np.log(1.3))[::-1]
    ):
        row, column = np.mgrid[: np.ptp(rim[:, 1]) / level / 0.866 + 1, : np.ptp(rim[:, 0]) / level + 1].reshape(2, -1)
        lattice = np.column_stack([column + row % 2 / 2, 0.866 * row]) - rng.random(2)
        lattice = rim.min(axis=0) + level * (lattice + rng.uniform(-0.12, 0.12, lattice.shape))
        lattice = lattice[sizes(lattice) < 1.3 * level]
        points = np.vstack([points, lattice[KDTree(points).query(lattice)[0] > 0.7 * level]])
    return constrained_delaunay(points, edges, {name: edges[np.equal(names, name)] for name in dict.fromkeys(names)})


def unnamed(mesh):
    return Mesh(mesh.points, mesh.cells)


class Bump:
    """A channel whose bump grows, and a front that moves with it."""

    def floor(self, x, mu):
        return (0.05 + 0.25 * mu[0]) * np.exp(-(((x - 1) / 0.3) ** 2))

    def mesh(self, mu, rng, size=0.04):
        floor = {"floor": lambda s: np.column_stack([2 * s, self.floor(2 * s, mu)])}
        return meshed([box(0, 2, 0, 1) | floor], size, rng)

    def move(self, points, mu):
        x, y = points.T
        before, after = self.floor(x, [0.5]), self.floor(x, mu)
        return np.column_stack([x, after + (y - before) * (1 - after) / (1 - before)])

    def field(self, points, mu):
        x, y = points.T
        return 2 + np.tanh((x - 0.8 - 0.3 * mu[0] - 0.2 * mu[1] - 0.2 * y) / 0.08) + 2 * self.floor(x, mu) * (1 - y)


class Hole:
    """A cylinder that moves and grows, with its potential flow and a front behind it."""

    def circle(self, mu):
        return np.array([0.6 + 0.3 * mu[0], 0.45 + 0.1 * mu[0]]), 0.12 + 0.08 * mu[1]

    def mesh(self, mu, rng, size=0.04):
        (centre, radius), start = self.circle(mu), rng.random()

        def hole(s):
            return centre + radius * np.column_stack([np.cos(2 * np.pi * (s + start)), np.sin(2 * np.pi * (s + start))])

        return meshed([box(0, 2, 0, 1), {"hole": hole}], size, rng)

    def move(self, points, mu):
        (before, small), (after, large) = self.circle([0.5, 0.5]), self.circle(mu)
        inner, outer = np.linalg.norm(points - before, axis=1) - small, np.minimum(points, [2, 1] - points).min(axis=1)
        shifts = after + (points - before) * large / small - points
        return points + (outer / (inner + outer))[:, None] * shifts

    def field(self, points, mu):
        centre, radius = self.circle(mu)
        z = (points - centre) @ [1, 1j]
        return 1 + np.abs(1 - radius**2 / z**2) ** 2 / 2 + np.tanh((z.real - 0.3 - 2 * mu[1] * radius) / 0.08) / 2


class Airfoil:
    """A NACA section whose thickness and camber vary, with a stagnation point, and a shock on its upper side."""

    def section(self, x, side, mu):
        half = 0.2969 * np.sqrt(x) - 0.126 * x - 0.3516 * x**2 + 0.2843 * x**3 - 0.1036 * x**4
        return 5 * (0.08 + 0.1 * mu[0]) * half * side + 0.24 * mu[1] * x * (1 - x)

    def mesh(self, mu, rng, size=0.04):
        def airfoil(s):
            x = (1 + np.cos(2 * np.pi * s)) / 2
            return np.column_stack([x, self.section(x, np.sign(0.5 - s), mu)])

        def sizes(points):
            x, y = points.T
            return size * np.minimum(np.minimum(0.15 + 6 * np.hypot(x, y), 0.4 + 4 * np.hypot(x - x.clip(0, 1), y)), 4)

        return meshed([box(-1, 2, -1, 1), {"airfoil": airfoil}], sizes, rng)

    def move(self, points, mu):
        x, y = points[:, 0].clip(0, 1), points[:, 1]
        side = np.sign(y - self.section(x, 0, [0.5, 0.5]))
        before, after = self.section(x, side, [0.5, 0.5]), self.section(x, side, mu)
        return points + np.outer((after - before) * (1 - np.abs(y)) / (1 - side * before), [0, 1])

    def field(self, points, mu):
        x, y = points.T
        above = y - self.section(x.clip(0, 1), 0, mu)
        pocket = np.exp(-((above / 0.4) ** 2)) * (1 + np.tanh(above / 0.03)) * np.exp(-(((x - 0.5) / 0.4) ** 2))
        shock = np.tanh((0.4 + 0.15 * mu[0] + 0.15 * mu[1] - x) / 0.04)
        return 0.8 - 0.8 * np.exp(-np.hypot(x - 0.01, y) / (0.04 + 0.04 * mu[0])) + 0.15 * pocket * (1 + shock)
