"""The time steps of an XDMF file, which may have a temporal collection for each field."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from xml.etree.ElementTree import Element

import numpy as np

from compomap.io.readers.cursor import real
from compomap.io.readers.grid import warn
from compomap.io.readers.xdmf.items import XdmfFile

Moment = tuple[float, int]
"""A time, and how often a collection has had it before."""


def steps_of(file: XdmfFile, domain: Element) -> tuple[list[float] | None, Callable[[int], Iterator[Element]]]:
    """Return the times, and a function for the plain grids of a step."""
    series = {grid: _timeline(file, grid) for grid in domain.iter("Grid") if _is_temporal(grid)}
    moments = sorted({moment for timeline in series.values() for moment, _ in timeline})

    def grids(parent: Element, index: int) -> Iterator[Element]:
        members = parent.findall("Grid")
        if timeline := series.get(parent):
            moment, latest = timeline[max(bisect_right(timeline, moments[index], key=lambda step: step[0]) - 1, 0)]
            members = [latest]
            if moment != moments[index] and len(timeline) > 1:
                name, time = parent.get("Name", ""), moments[index][0]
                warn(file.path, f"the series {name!r} has no step at time {time:g}, and that of {moment[0]:g} is read")
        for grid in members:
            is_group = grid in series or grid.get("GridType", "").lower() in ("collection", "tree")
            yield from grids(grid, index) if is_group else [grid]

    return [time for time, _ in moments] or None, lambda index: grids(domain, index)


def _is_temporal(grid: Element) -> bool:
    return grid.get("CollectionType", "").lower() == "temporal"


def _timeline(file: XdmfFile, series: Element) -> list[tuple[Moment, Element]]:
    """Return the grids in the order of time. That stands in each, or in a list, or else they are counted."""
    grids, listed = series.findall("Grid"), series.find("Time[DataItem]")
    times = np.arange(len(grids), dtype=float)
    if listed is not None:
        values = file.array(file.first(listed, "DataItem"), "cells").ravel()
        is_slab = listed.get("TimeType", listed.get("Type", "")).lower() == "hyperslab"
        given = values[: len(grids)] if len(values) >= len(grids) else times
        times = values[0] + values[1] * times if is_slab else given
    seen, timeline = Counter[float](), []
    for grid, default in zip(grids, times.tolist(), strict=True):
        time, own = default, grid.find(".//Time[@Value]")
        with suppress(ValueError):
            time = time if own is None else real(own.attrib["Value"].encode())
        timeline.append(((time, seen[time]), grid))
        seen[time] += 1
    return sorted(timeline, key=lambda step: step[0])
