"""The gradient at each node, recovered as the mean of its cells'."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from compomap.arrays import Floats, Ints, packed
from compomap.compiled import kernel
from compomap.mesh.incidence import cells_at, nodes_round
from compomap.mesh.locate.simplices import frames_of
from compomap.numerics.stacks import new_stack
from compomap.numerics.threads import all_in_threads

BLOCK = 1000
"""The frames of the cells round so many nodes stay in the processor's cache."""
SLIVER = 0.1
"""A sliver is smaller than this share of the mean cell at its node."""


@dataclass(frozen=True, eq=False)
class Slopes:
    """The `factors` (entries, axes) on the values at the `nodes` round each, whose entries begin at its `starts`."""

    starts: Ints
    nodes: Ints
    factors: Floats

    @classmethod
    def of(cls, points: Floats, simplices: Ints) -> "Slopes":
        """Return those on some `simplices`."""
        (starts, nodes), (firsts, cells) = (
            nodes_round(simplices, len(points)),
            cells_at(simplices, len(points)),
        )
        factors = new_stack((len(nodes), points.shape[1]))

        def fill(start: int) -> None:
            part = slice(start, start + BLOCK + 1)
            own = simplices.take(cells[firsts[start] : firsts[part][-1]], axis=0)
            _fill(start, firsts[part] - firsts[start], own, *frames_of(points, own), starts, nodes, factors)

        all_in_threads(fill, range(0, len(points), BLOCK))
        return cls(starts, nodes, factors)

    @classmethod
    def none(cls, points: Floats) -> "Slopes":
        """Return those that are always zero."""
        return cls(np.zeros(len(points) + 1, np.int64), np.empty(0, np.int32), np.empty((0, points.shape[1])))

    def __call__(self, values: Floats, out: Floats | None = None) -> Floats:
        """Return the `values` (nodes, fields) and then their gradient at each node, (nodes, 1 + axes, fields)."""
        out = np.empty((len(values), 1 + self.factors.shape[1], values.shape[1])) if out is None else out
        _lift(self.starts, self.nodes, self.factors, packed(values), out)
        return out

    @property
    def matrices(self) -> list[sparse.csr_array]:
        """That of each axis."""
        shape = (len(self.starts) - 1,) * 2
        return [sparse.csr_array((along.copy(), self.nodes, self.starts), shape) for along in self.factors.T]


@kernel
def _fill(
    start: int, firsts: Ints, cells: Ints, frames: Floats, sizes: Floats, starts: Ints, nodes: Ints, factors: Floats
) -> None:
    """Fill the factors of the nodes from a `start` on, whose `cells` begin at their `firsts`.

    In space a sliver counts by its size, since its slope may be a million times the true one.
    """
    shares = np.abs(sizes) if frames.shape[2] == 3 else np.ones(len(sizes))
    for node in range(start, start + len(firsts) - 1):
        first, end, least, total = firsts[node - start], firsts[node - start + 1], 0.0, 0.0
        for cell in range(first, end):
            least += SLIVER * shares[cell] / (end - first)
        for cell in range(first, end):
            total += min(shares[cell], least)
        for cell in range(first, end):
            share, own = min(shares[cell], least) / total, starts[node]
            while nodes[own] != cells[cell, 0]:
                own += 1
            for corner in range(1, cells.shape[1]):
                entry = starts[node]
                while nodes[entry] != cells[cell, corner]:
                    entry += 1
                for axis in range(frames.shape[2]):
                    factors[entry, axis] += share * frames[cell, corner, axis]
                    factors[own, axis] -= share * frames[cell, corner, axis]


@kernel
def _lift(starts: Ints, nodes: Ints, factors: Floats, values: Floats, out: Floats) -> None:
    """It takes three fields at a time, whose nine sums stay in registers."""
    last, z = values.shape[1] - 1, np.uint64(factors.shape[1] - 1)
    for node in range(len(values)):
        for first in range(0, last + 1, 3):
            f, g, h = np.uint64(first), np.uint64(min(first + 1, last)), np.uint64(min(first + 2, last))
            fx = fy = fz = gx = gy = gz = hx = hy = hz = 0.0
            for entry in range(np.uint64(starts[node]), np.uint64(starts[node + 1])):
                other, a, b, c = np.uint64(nodes[entry]), factors[entry, 0], factors[entry, 1], factors[entry, z]
                u, v, w = values[other, f], values[other, g], values[other, h]
                fx, fy, fz, gx, gy, gz = fx + a * u, fy + b * u, fz + c * u, gx + a * v, gy + b * v, gz + c * v
                hx, hy, hz = hx + a * w, hy + b * w, hz + c * w
            out[node, 0, f], out[node, 1, f], out[node, 2, f], out[node, -1, f] = values[node, f], fx, fy, fz
            out[node, 0, g], out[node, 1, g], out[node, 2, g], out[node, -1, g] = values[node, g], gx, gy, gz
            out[node, 0, h], out[node, 1, h], out[node, 2, h], out[node, -1, h] = values[node, h], hx, hy, hz
