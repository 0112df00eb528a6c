"""Figures of the HF mesh, the geometric map and the coarse meshes."""

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.colors import CenteredNorm
from matplotlib.figure import Figure

from compomap.fem.space import subdivide
from compomap.maps.geometry import Geometry
from compomap.mesh.mesh import opposite_edges, signed_areas
from compomap.report import style
from compomap.snapshots import Snapshots


def hf_mesh(train: Snapshots) -> Figure:
    """The reference mesh with its named boundaries, and its finest part."""
    mesh = train.mesh
    figure, (whole, detail) = style.panels(1, 2, 3.7)
    for axes in (whole, detail):
        style.draw_edges(axes, mesh, width=0.12 if axes is whole else 0.3)
        for index, (name, edges) in enumerate(mesh.boundaries.items()):
            colour = style.COLOURS[index % len(style.COLOURS)]
            axes.add_collection(LineCollection(list(mesh.points[edges]), colors=colour, label=style.literal(name)))
    style.label_plane(whole, f"(a) HF mesh, {len(mesh.points):,} nodes")
    style.label_plane(detail, "(b) Detail of its finest part")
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

    figure, (linear, curved) = style.panels(1, 2, 3.6, sharex=True, sharey=True)
    style.draw_edges(curved, lattice.moved_to(psi(lattice.points)), "0.7", 0.3)
    for axes, lines in ((linear, edges), (curved, psi(edges.reshape(-1, 2)).reshape(edges.shape))):
        axes.add_collection(LineCollection(list(lines), colors=style.COLOURS[0], linewidths=0.8))
        axes.plot(*coarse.points.T, "o", color=style.COLOURS[1])
    for element, (x, y) in enumerate(coarse.points[coarse.triangles].mean(axis=1)):
        linear.text(x, y, str(element), ha="center", va="center", fontsize=7)
    style.label_plane(linear, r"(a) Linear mesh of the polytope $\Omega_\mathrm{p}$")
    style.label_plane(curved, rf"(b) Curved mesh: its image under $\Psi$, degree {psi.space.degree}")
    curved.label_outer()
    return figure
