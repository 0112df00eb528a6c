"""Figures of the HF mesh, the geometric map and the coarse meshes."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import CenteredNorm
from matplotlib.figure import Figure

from compomap.arrays import norm
from compomap.fem.space import subdivide
from compomap.maps.geometry import Geometry
from compomap.mesh.mesh import Mesh, opposite_edges, signed_areas
from compomap.report import style
from compomap.snapshots import Snapshots

LABEL = 0.045
"""The room that an element's number needs, as a fraction of its panel."""


def hf_mesh(train: Snapshots) -> Figure:
    """The reference mesh with its named boundaries, and its finest part."""
    mesh = train.mesh
    view = style.near_field(mesh)
    figure, panels = style.panels(1, 3 if view else 2, 2.9 if view else 3.7)
    whole, detail = panels[0], panels[-1]
    for axes in panels:
        style.draw_edges(axes, mesh, width=0.3 if axes is detail else 0.12)
        for index, (name, edges) in enumerate(mesh.boundaries.items()):
            colour = style.COLOURS[index % len(style.COLOURS)]
            axes.add_collection(LineCollection(list(mesh.points[edges]), colors=colour, label=style.literal(name)))
    style.label_plane(whole, f"(a) HF mesh, {len(mesh.points):,} nodes")
    style.label_plane(detail, f"({'c' if view else 'b'}) Detail of its finest part")
    if view:
        style.label_plane(panels[1], "(b) Near field")
        style.zoom(panels[1], *view)
    smallest = mesh.areas.argmin()
    style.zoom(detail, mesh.points[mesh.triangles[smallest, 0]], 50 * np.sqrt(mesh.areas[smallest]))
    if mesh.boundaries:
        figure.legend(handles=list(whole.collections), loc="outside lower center", ncols=6)
    return figure


def geometric_partition(train: Snapshots) -> Figure:
    """The regions that the geometric map stretches, for the smallest and the largest domain."""
    mesh = train.mesh
    areas = np.array([signed_areas(train.mesh_of(k).points, mesh.triangles) for k in range(len(train))])
    extremes = [areas.sum(axis=1).argmin(), areas.sum(axis=1).argmax()]
    ratios = areas[extremes] / mesh.areas
    colours = CenteredNorm(1, max(np.abs(ratios - 1).max(), 1e-3))
    figure, panels = style.panels(1, 2, 3.4, sharex=True, sharey=True)
    for letter, axes, index, ratio in zip("ab", panels, extremes, ratios, strict=True):
        moved = train.mesh_of(index)
        image = axes.tripcolor(style.triangulation(moved), facecolors=ratio, norm=colours, cmap="PuOr", rasterized=True)
        style.draw_outline(axes, moved, f"({letter}) {style.parameter_label(train.box.names, train.parameters[index])}")
        axes.label_outer()
    figure.colorbar(image, ax=panels, label=r"Jacobian of $\Psi^\mathrm{geo}$")
    return figure


def coarse_meshes(geometry: Geometry) -> Figure:
    """The linear mesh of the polytope, with the elements' numbers, and its image under Psi."""
    psi = geometry.domain.psi
    coarse = psi.space.mesh
    t = np.linspace(0, 1, 60)[:, None]
    start, end = coarse.points[opposite_edges(coarse.triangles).reshape(-1, 2).T][:, :, None]
    edges, lattice = (1 - t) * start + t * end, subdivide(coarse, 6)
    images, image = psi(edges.reshape(-1, 2)).reshape(edges.shape), lattice.moved_to(psi(lattice.points))

    view = style.near_field(geometry.domain.charts[0].mesh)
    figure, panels = style.panels(2 if view else 1, 2, 6.8 if view else 3.6, sharex="row", sharey="row")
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
    for linear, curved in zip(panels[::2], panels[1::2], strict=True):
        _number_elements(linear, coarse)
        curved.set_ylabel("")
    return figure


def _number_elements(axes: Axes, coarse: Mesh) -> None:
    """Write the numbers of the elements in view, largest first, as far as there is room."""
    low, high = np.transpose([axes.get_xlim(), axes.get_ylim()])
    room, taken = LABEL * (high - low).max(), coarse.points
    for element in np.argsort(-coarse.areas):
        centre = coarse.points[coarse.triangles[element]].mean(axis=0)
        if np.all((low < centre) & (centre < high)) and norm(taken - centre).min() > room:
            axes.text(centre[0], centre[1], str(element), ha="center", va="center", fontsize=7)
            taken = np.vstack([taken, centre])
