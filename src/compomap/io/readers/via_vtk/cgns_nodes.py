"""What VTK skips in a CGNS file's tree of nodes."""

import re
from dataclasses import dataclass, field
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from compomap.arrays import Ints
from compomap.data.limits import within_limit
from compomap.io.readers.grid import Fields, check_claim
from compomap.io.text import decode

Zone = tuple[str, ...]
"""The names of a base and of one of its zones."""
HOLDERS = "FlowSolution_t", "BCData_t", "ZoneSubRegion_t", "DiscreteData_t"
"""The labels of the nodes that hold results."""


@dataclass(frozen=True)
class Tree:
    """The names of the boundary `conditions` and of the `variables`, and how many `solutions` and `zones` there are."""

    conditions: list[str] = field(default_factory=list)
    variables: list[str] = field(default_factory=list)
    counts: dict[str, int] = field(default_factory=lambda: {"FlowSolution_t": 0, "Zone_t": 0})
    node_sets: dict[Zone, dict[str, Ints]] = field(default_factory=dict)  # of the conditions that list vertices
    on_boundaries: dict[Zone, Fields] = field(default_factory=dict)  # by base, zone and condition


def adf_tree(content: bytes) -> Tree:
    """A node starts with its name and its label, and follows its parent."""
    tree, parent = Tree(), ""
    for name, label in (
        map(str.strip, map(decode, node)) for node in re.findall(rb"(?s)NoDe(.{32})(\w+_t) +", content)
    ):
        parent = parent if label in ("DataArray_t", "GridLocation_t", "Rind_t", "DimensionalExponents_t") else label
        tree.conditions.extend([name] * (label == "BC_t"))
        tree.variables.extend([name] * (label == "DataArray_t" and parent in HOLDERS))
        tree.counts[label] = tree.counts.get(label, 0) + 1
    return tree


def hdf5_tree(path: Path, size: int) -> Tree:
    """The zones' sizes are held against the limits too."""
    import h5py

    tree = Tree()

    def label_of(node: h5py.HLObject) -> str:
        return decode(bytes(node.attrs.get("label", b"")))

    def check(address: str, node: h5py.HLObject) -> None:
        if isinstance(node, h5py.Dataset):
            check_claim(f"{path}, {address},", node.nbytes, size)
        elif label_of(node) == "Zone_t":
            for counts, what in zip(node[" data"][:2].tolist(), ("nodes", "cells"), strict=True):
                check_claim(f"{path}, {address},", within_limit(path, prod(counts), what), size)

    def visit(address: str, node: h5py.HLObject) -> None:
        names, label = address.split("/"), label_of(node)
        tree.counts[label] = tree.counts.get(label, 0) + 1
        if label == "BC_t":
            tree.conditions.append(names[-1])
            if (nodes := _vertices(node)) is not None:
                tree.node_sets.setdefault(tuple(names[:2]), {})[names[-1]] = nodes
        elif label == "DataArray_t" and label_of(node.parent) in HOLDERS:
            tree.variables.append(names[-1])
            named = node.parent.get("BCRegionName/ data")
            if named is not None or label_of(node.parent) == "BCData_t":
                condition = names[3] if named is None else decode(named[()].tobytes())
                tree.on_boundaries.setdefault((*names[:2], condition), {})[names[-1]] = np.ravel(node[" data"])

    with h5py.File(path, "r", locking=False) as file:
        file.visititems(check)
        file.visititems(visit)
    return tree


def _vertices(condition: Any) -> Ints | None:
    """Return the nodes of a boundary condition, if it lists them."""
    location, sizes = condition.get("GridLocation/ data"), np.ravel(condition.parent.parent[" data"][0])
    if location is not None and location[()].tobytes() != b"Vertex":
        return None
    if "PointList" in condition:
        indices = np.reshape(condition["PointList/ data"], (-1, len(sizes)))
    elif "PointRange" in condition:
        ends = np.sort(np.clip(np.reshape(condition["PointRange/ data"], (2, -1)), 1, sizes), axis=0)
        indices = ends[0] + np.argwhere(np.ones((ends[1] - ends[0] + 1)[::-1], bool))[:, ::-1]
    else:
        return None
    return (indices - 1) @ np.cumprod([1, *sizes[:-1]])
