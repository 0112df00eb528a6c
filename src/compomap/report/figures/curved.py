"""Figures of what Psi needs: enough vertices, and a high degree. They make their own data."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

from compomap.cases import half_disc, profile
from compomap.fem.piecewise import PolynomialMap
from compomap.mesh.mesh import opposite_edges
from compomap.report.figures import style

DEGREES = range(1, 11)
BLUE, RED, GREEN = style.COLOURS[:3]


def admissible_mesh() -> Figure:
    """The linear and the curved mesh round a profile, with two vertices on it and with three."""
    halves, whole = profile.halves(), profile.psi_of(profile.polytope_through(profile.THREE))
    figure, panels = style.panels(2, 2, 4.9, sharex=True, sharey=True)
    titles = [
        "(a) Two vertices: the polytope has no hole",
        r"(b) Inadmissible: $\Psi$ would tear the chord",
        "(c) Three vertices: the polytope has a hole",
        r"(d) Admissible: $\Psi$ is a bijection",
    ]
    for index, (axes, title) in enumerate(zip(panels, titles, strict=True)):
        for psi in halves if index < 2 else [whole]:
            _draw_elements(axes, psi, curved=bool(index % 2))
        style.label_plane(axes, title)
        axes.set(xlim=(-0.56, 1.56), ylim=(-0.66, 0.66), xticks=np.arange(-0.5, 2, 0.5), yticks=[-0.5, 0, 0.5])
        axes.label_outer()
    point, images = profile.tear(*halves)
    panels[0].plot(*point, "ko", markersize=5)
    panels[1].plot(*images.T, "ko", markersize=5, label="a point of the chord, and its two images")
    handles = [panels[1].collections[0], panels[1].lines[0], panels[1].lines[-1]]
    style.legend_below(figure, handles)
    return figure


def psi_convergence() -> Figure:
    """The distance of Psi's boundary from the true one, against the degree."""
    figure, (disc, body) = style.panels(1, 2, 3.1, sharey=True)
    bounds = [half_disc.interpolation_bound(degree) for degree in DEGREES]
    disc.semilogy(DEGREES, bounds, "k--", linewidth=0.8, label="bound for interpolation")
    errors = [half_disc.arc_error(degree) for degree in DEGREES]
    disc.semilogy(DEGREES, errors, color=BLUE, marker="o", label="3 vertices on the arc")
    for vertices, colour, marker in ((profile.THREE, RED, "s"), (profile.SIX, GREEN, "^")):
        errors = [profile.wall_error(vertices, degree) for degree in DEGREES]
        body.semilogy(DEGREES, errors, color=colour, marker=marker, label=f"{len(vertices)} vertices on the profile")
    disc.set(title="(a) The half disc, of radius 1", ylabel="Largest distance from the true boundary")
    body.set(title="(b) The profile, of chord 1")
    for axes in (disc, body):
        axes.set(xlabel=r"Degree $\kappa$ of $\Psi$", xticks=DEGREES)
        axes.grid()
        axes.legend(loc="lower left")
    return figure


def _draw_elements(axes: Axes, psi: PolynomialMap, curved: bool) -> None:
    """Draw the elements of the polytope of `psi`, or their images, and the vertices."""
    coarse = psi.space.mesh
    start, end = coarse.points[opposite_edges(coarse.triangles).reshape(-1, 2).T]
    edges = np.linspace(start, end, 80, axis=1).reshape(-1, 2)
    outlines = (psi(edges) if curved else edges).reshape(len(coarse.triangles), -1, 2)
    axes.add_collection(PolyCollection(list(outlines), facecolors="0.92", edgecolors=BLUE, lw=0.8, label="element"))
    axes.plot(*coarse.points.T, "s", color=RED, markersize=4.5, label="vertex")
