"""Figures of the HF mesh, the geometric map and the coarse meshes."""

from collections.abc import Iterable, Sequence
from itertools import cycle
from math import factorial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import CenteredNorm, LogNorm
from matplotlib.figure import Figure
from matplotlib.image import AxesImage

from compomap.arrays import norm
from compomap.data.snapshots import Snapshots
from compomap.fem.space import subdivide
from compomap.maps.kinds import Constructions
from compomap.mesh.locate.locator import Locator
from compomap.mesh.mesh import Mesh, opposite_facets, signed_sizes
from compomap.report.figures import planes, style
from compomap.report.sheets import Sheet
from compomap.report.views import Views

LABEL = 0.045
"""The room that an element's number needs, as a fraction of its panel."""
MOST_CELLS = 60_000
"""The edges of more would merge into one grey."""
DETAIL, PIXELS = 1200, 400
"""The nodes in the view of the finest part, and the pixels along each side of a picture of the cells' sizes."""


def hf_mesh(train: Snapshots, walls: Sequence[str] | None = None) -> Figure:
    """The reference mesh with its named boundaries, and its finest part. A volume shows its walls and a slice."""
    *others, last = Views(train, walls=walls).sheets
    mesh, count = last.mesh, f"HF mesh, {len(train.mesh.points):,} nodes"
    views = [(sheet, planes.titled(count, sheet), planes.view_of(sheet.mesh)) for sheet in others]
    heading = last.name.capitalize() if others else planes.titled(count, last)
    views.append((last, heading, planes.box_round(mesh.points)))
    if style.near_field(mesh):
        views.append((last, "Near field", planes.view_of(mesh)))
    aspects = [planes.aspect_of(view) for _, _, view in views]
    if flat := max(aspects) < planes.FLAT:
        heights = [*aspects, planes.FLAT]
        height = 2.9 + sum(0.9 + 6.3 * each for each in aspects)
        figure, panels = style.panels(len(heights), 1, height, height_ratios=heights)
    elif len(views) > 2:
        figure, panels = style.panels(2, 2, 2 + 2.9 * (max(aspects[:2]) + 1), height_ratios=[max(aspects[:2]), 1])
    else:
        widths = [1 / aspect for aspect in (*aspects, 1)]
        figure, panels = style.panels(1, len(widths), 1.1 + (7 - 0.7 * len(widths)) / sum(widths), width_ratios=widths)
    if (most := max(len(sheet.mesh.triangles) for sheet, _, _ in views)) > MOST_CELLS:
        image = _shade_by_size(train.mesh, panels, [(sheet, view) for sheet, _, view in views])
        ticks = {"ticks": np.geomspace(*image.get_clim(), 4), "format": "%.3g"}
        planes.colour_bar(figure, image, panels[:-1], label="Cell size", **ticks).minorticks_off()
    else:
        for axes, (sheet, _, _) in zip(panels, views, strict=False):
            style.draw_edges(axes, sheet.mesh, width=0.12 if most > 5000 else 0.25)
    smallest = int(train.mesh.sizes[last.cells].argmin())
    detail = _finest_part(mesh, smallest, planes.FLAT if flat else 1, DETAIL // len(views) ** 2)
    style.draw_edges(panels[-1], planes.cells_in(mesh, detail), width=0.3)
    views.append((last, "Detail of its finest part", detail))
    for letter, axes, (sheet, title, view) in zip("abcd", panels, views, strict=False):
        style.draw_outline(axes, sheet.mesh, f"({letter}) {title}", whole=True, along=sheet.axes)
        named = [
            axes.add_collection(LineCollection(list(mesh.points[edges]), colors=colour, label=style.literal(name)))
            for (name, edges), colour in zip(sheet.mesh.boundaries.items(), cycle(style.COLOURS), strict=False)
        ]
        planes.show(axes, view)
    panels[-1].locator_params(nbins=3)
    if named:
        style.legend_below(figure, named, 6)
    return figure


def _finest_part(mesh: Mesh, smallest: int, aspect: float, nodes: int) -> planes.Box:
    """Return a view of the `smallest` cell, with few enough `nodes` to tell them apart, and little empty space."""
    centre, shape = mesh.points[mesh.triangles[smallest, 0]], np.array([1, aspect])
    distances = np.abs((mesh.points - centre) / shape).max(axis=1)
    half = np.quantile(distances, min(nodes / len(distances), 0.12)) * shape
    low, high = mesh.points.min(axis=0) + 0.9 * half, mesh.points.max(axis=0) - 0.9 * half
    return np.where(low < high, np.clip(centre, low, high), (low + high) / 2) + np.array([-half, half])


def _shade_by_size(mesh: Mesh, panels: Sequence[Axes], views: Iterable[tuple[Sheet, planes.Box]]) -> AxesImage:
    """Give each pixel the size of its cell, on one scale for all `views`."""
    sizes = (factorial(mesh.dimension) * mesh.sizes) ** (1 / mesh.dimension)
    scale = LogNorm(sizes.min() / 1.05, sizes.max() * 1.05)
    for axes, (sheet, view) in zip(panels, views, strict=False):
        (left, bottom), (right, top) = view
        x, y = np.meshgrid(np.linspace(left, right, PIXELS), np.linspace(bottom, top, PIXELS))
        found = Locator(sheet.mesh)(np.column_stack([x.ravel(), y.ravel()]))
        pixels = np.where(found.distances > 0, np.nan, sizes[sheet.cells[found.cells]]).reshape(x.shape)
        image = axes.imshow(pixels, "cividis", scale, origin="lower", extent=(left, right, bottom, top))
    return image


def geometric_partition(train: Snapshots, walls: Sequence[str] | None = None) -> Figure:
    """The regions that the geometric map stretches, for the smallest and the largest domain."""
    mesh, sheet = train.mesh, Views(train, walls=walls).sheets[-1]
    if train.coordinates is None:
        return _outline_with(sheet, "All snapshots have this one shape,\n" r"so $\Psi^\mathrm{geo}$ is the identity")
    totals = [signed_sizes(points, mesh.simplices).sum() for points in train.coordinates]
    extremes = np.argsort(totals, kind="stable")[[0, -1]]
    sizes = np.array([signed_sizes(train.coordinates[k], mesh.simplices) for k in extremes])
    ratios = (sizes / mesh.sizes)[:, sheet.cells]
    colours = CenteredNorm(1, max(np.abs(ratios - 1).max(), 1e-3))
    shapes = list(map(sheet.moved_to, train.coordinates[extremes]))
    figure, panels = planes.pair(planes.box_round(np.array(list(map(planes.view_of, shapes))), 0))
    for letter, axes, index, moved, ratio in zip("ab", panels, extremes, shapes, ratios, strict=True):
        image = axes.tripcolor(style.triangulation(moved), facecolors=ratio, norm=colours, cmap="PuOr", rasterized=True)
        title = f"({letter}) {style.parameter_label(train.box.names, train.parameters[index])}"
        style.draw_outline(axes, moved, planes.titled(title, sheet), along=sheet.axes)
        axes.label_outer()
    planes.colour_bar(figure, image, panels, label=r"Jacobian of $\Psi^\mathrm{geo}$")
    return figure


def _outline_with(sheet: Sheet, title: str) -> Figure:
    view = planes.view_of(sheet.mesh)
    figure, (axes,) = style.panels(1, 1, 1 + min(2.2, 6.3 * planes.aspect_of(view)))
    planes.show(axes, view)
    style.draw_outline(axes, sheet.mesh, planes.titled(title, sheet), along=sheet.axes)
    return figure


def coarse_meshes(geometry: Constructions) -> Figure:
    """The linear mesh of the polytope, with the elements' numbers, and its image under Psi."""
    if not geometry.planar:
        return style.note("There is no polytope, and so no coarse mesh: the maps are flows on the HF mesh.")
    psi = geometry.planar.family.psi
    coarse = psi.space.mesh
    t = np.linspace(0, 1, 60)[:, None]
    start, end = coarse.points[opposite_facets(coarse.triangles).reshape(-1, 2).T][:, :, None]
    edges, lattice = (1 - t) * start + t * end, subdivide(coarse, 6)
    images, image = psi(edges.reshape(-1, 2)).reshape(edges.shape), lattice.moved_to(psi(lattice.points))

    view = style.near_field(geometry.planar.family.charts[0].mesh)
    whole = planes.box_round(np.vstack([coarse.points, image.points]), 0.03)
    figure, panels = style.panels(2, 2, 6.8, sharex="row", sharey="row") if view else planes.pair(whole)
    planes.show(panels[0], whole)
    titles = [
        r"(a) Linear mesh of the polytope $\Omega_\mathrm{p}$",
        rf"(b) Curved mesh: its image under $\Psi$, degree {psi.space.degree}",
        "(c) Near field of (a)",
        "(d) Near field of (b)",
    ]
    for index, (axes, title) in enumerate(zip(panels, titles, strict=False)):
        if index % 2:
            style.draw_edges(axes, image, "0.7", 0.3)
        axes.add_collection(LineCollection(list(images if index % 2 else edges), colors=style.COLOURS[0], lw=0.8))
        axes.plot(*coarse.points.T, "o", color=style.COLOURS[1])
        style.label_plane(axes, title)
        if view and index > 1:
            style.zoom(axes, *view)
        if not view:
            axes.label_outer()
        elif index % 2:
            axes.set_ylabel("")
    for linear in panels[::2]:
        _number_elements(linear, coarse)
    return figure


def _number_elements(axes: Axes, coarse: Mesh) -> None:
    """Write the numbers of the elements in view, largest first, as far as there is room."""
    low, high = np.transpose([axes.get_xlim(), axes.get_ylim()])
    room, taken = LABEL * (high - low).max(), coarse.points
    for element in np.argsort(-coarse.sizes):
        corners = coarse.points[coarse.triangles[element]]
        centre, thickness = corners.mean(axis=0), coarse.sizes[element] / norm(corners - corners[[1, 2, 0]]).max()
        if np.all((low < centre) & (centre < high)) and thickness > room / 3 and norm(taken - centre).min() > room:
            axes.text(centre[0], centre[1], str(element), ha="center", va="center", fontsize=7)
            taken = np.vstack([taken, centre])
