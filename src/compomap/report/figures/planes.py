"""Laying out pictures of a domain, whatever its shape."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colorbar import Colorbar
from matplotlib.figure import Figure

from compomap.arrays import Floats, Ints
from compomap.mesh.locate.locator import Locator
from compomap.mesh.mesh import Mesh
from compomap.report.figures import style
from compomap.report.focus import Focus
from compomap.report.sheets import Sheet

FLAT = 0.3
"""A view whose height is less than this share of its width takes the whole width of the page."""
FLATTEST, TALLEST = 0.1, 1.4
"""Beyond these a view is padded, or it would have no room for its ticks or its title."""

Box = Floats
"""The lower left and the upper right corner, (2, 2)."""


def box_round(points: Floats, margin: float = 0.02) -> Box:
    """Return a view of `points` (..., 2), with a `margin` as a share of its longer side."""
    low, high = points.reshape(-1, 2).min(axis=0), points.reshape(-1, 2).max(axis=0)
    width, height = high - low + 2 * margin * np.max(high - low)
    half = np.array([max(width, height / TALLEST), max(height, FLATTEST * width)]) / 2
    return (low + high) / 2 + np.array([-half, half])


def view_of(mesh: Mesh) -> Box:
    """Return the view of the near field if there is one, and else of the whole domain."""
    if near := style.near_field(mesh):
        return near[0] + near[1] * np.array([[-1], [1]])
    return box_round(mesh.points)


def round_features(mesh: Mesh, focus: Focus) -> Box:
    """Return the view of where things move, or of the whole mesh if that is not much larger. It is never flat."""
    is_most = np.max(focus.high - focus.low) > np.ptp(mesh.points, axis=0).max() / 2
    low, high = box_round(mesh.points) if is_most else box_round(np.array([focus.low, focus.high]), 0)
    return replace(focus, low=low, high=high).framed(max(aspect_of(np.array([low, high])), 2 * FLAT))


def cells_in(mesh: Mesh, view: Box) -> Mesh:
    """Leave out the cells that lie wholly beyond one side of the `view`."""
    beyond = np.hstack([mesh.points < view[0], mesh.points > view[1]])
    return Mesh(mesh.points, mesh.triangles[~np.any(np.all(beyond[mesh.triangles], axis=1), axis=1)])


def repeated(mesh: Mesh, periods: Floats) -> tuple[Mesh, Ints]:
    """Return a mesh with its neighbours along the `periods`, and the edges of their outlines that are no seams."""
    shifts = np.array(list(product((0, -1, 1), repeat=len(periods)))) @ periods
    starts = len(mesh.points) * np.arange(len(shifts))[:, None, None]
    copies = Mesh((mesh.points + shifts[:, None]).reshape(-1, 2), (mesh.triangles + starts).reshape(-1, 3))
    return copies, (Locator(mesh, periods).walls + starts).reshape(-1, 2)


def titled(title: str, sheet: Sheet | None) -> str:
    """Add which part of a mesh in space the panel shows."""
    return f"{title}\n({sheet.name})" if sheet and sheet.name else title


def aspect_of(view: Box) -> float:
    """Return the height over the width."""
    width, height = view[1] - view[0]
    return float(height / width)


def show(axes: Axes, view: Box) -> None:
    """Set the limits."""
    axes.set(xlim=view[:, 0], ylim=view[:, 1])


def pair(view: Box, below: float = 0.0) -> tuple[Figure, list[Axes]]:
    """Return two panels of one `view`, side by side or, if it is flat, stacked. `below` are inches for a legend."""
    aspect = aspect_of(view)
    rows, columns, height = (2, 1, 1.1 + 12.6 * aspect) if aspect < FLAT else (1, 2, 0.8 + 3.1 * aspect)
    figure, panels = style.panels(rows, columns, height + below, sharex=True, sharey=True)
    show(panels[0], view)
    return figure, panels


def rows(views: Sequence[Box], columns: int, below: float = 0.0) -> tuple[Figure, list[list[Axes]]]:
    """Return a row of panels for each of the `views`. `below` are more inches for each, such as a colour bar's."""
    aspects = [aspect_of(view) for view in views]
    height = 0.3 + sum(0.6 + below + 6.2 / columns * aspect for aspect in aspects)
    figure, panels = style.panels(len(views), columns, height, sharex="row", sharey="row", height_ratios=aspects)
    figure.set_layout_engine("constrained")
    for axes, view in zip(panels[::columns], views, strict=True):
        show(axes, view)
    return figure, [panels[start : start + columns] for start in range(0, len(panels), columns)]


def pairs(views: Sequence[Box]) -> tuple[Figure, list[list[Axes]]]:
    """Return a `pair` of panels for each of the `views`."""
    if len(views) > 1:
        return rows(views, 2, below=0.4)
    figure, panels = pair(views[0])
    return figure, [panels]


def label_once(panels: Sequence[Axes]) -> None:
    """Of panels that share a view, side by side or stacked, keep only the outer labels."""
    if len(panels[0].figure.axes) == len(panels):
        for axes in panels:
            axes.label_outer()
    else:
        panels[1].set_ylabel("")


def picture_and_plot(view: Box) -> tuple[Figure, list[Axes]]:
    """Return a panel of the `view`, and another for anything: beside it or, if the view is flat, below it."""
    aspect = aspect_of(view)
    if aspect < FLAT:
        figure, panels = style.panels(2, 1, 4.2 + 6.3 * aspect, height_ratios=[6.3 * aspect, 2.2])
    else:
        figure, panels = style.panels(1, 2, 3.4, width_ratios=[1 if aspect > 0.7 else 1.6, 1])
    figure.set_layout_engine("constrained", wspace=0.08)  # compressed, the second would shrink with the first
    show(panels[0], view)
    return figure, panels


def colour_bar(figure: Figure, image: ScalarMappable, panels: Sequence[Axes], **options: Any) -> Colorbar:
    """Add a colour bar beside the `panels`, or below them if they are too low for its label."""
    if aspect_of(np.transpose([panels[0].get_xlim(), panels[0].get_ylim()])) < 2 * FLAT:
        figure.set_figheight(figure.get_figheight() + 0.6)
        options |= {"location": "bottom", "shrink": 0.6, "aspect": 35}
    elif len(panels) > 3:
        options |= {"shrink": 0.5}
    return figure.colorbar(image, ax=list(panels), **options)
