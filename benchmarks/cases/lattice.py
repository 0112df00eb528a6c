"""The cells and edges of a structured grid."""

import numpy as np

from compomap.arrays import Ints


def quadrilaterals(nodes: Ints) -> Ints:
    """Return the cells between `nodes` (rows, columns): counterclockwise, if rows run to the right and stack up."""
    return np.stack([nodes[:-1, :-1], nodes[:-1, 1:], nodes[1:, 1:], nodes[1:, :-1]], axis=-1).reshape(-1, 4)


def edges_along(nodes: Ints) -> Ints:
    """Return the edges of a line of `nodes`."""
    return np.column_stack([nodes[:-1], nodes[1:]])
