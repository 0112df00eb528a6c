"""Figures of maps with several layers. They make their own solves."""

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from compomap.cases.airfoil import carry_round_the_nose
from compomap.cases.annulus import MIDPOINTS, TRAIN, plumes
from compomap.report.figures import planes, style
from compomap.rom.linear import fit_linear
from compomap.study.selection.search import fit_registered
from compomap.study.settings import Settings
from compomap.validation.scoring import score


def three_layers() -> Figure:
    """Each layer's mesh and pinned vertices, and the step by which it moves a point along the wall."""
    journey = carry_round_the_nose()
    family, stations = journey.deformation.family, journey.stations
    hf, cells = family.reference, family.reference.mesh.cells
    start, end = hf.mesh.points[np.hstack([cells[:, :2].T, cells[:, 1:3].T])][:, :, None]
    lines = start + np.linspace(0, 1, 24)[:, None] * (end - start)
    location = hf(lines.reshape(-1, 2))
    figure, panels = style.panels(1, 3, 3.0, sharex=True, sharey=True)
    for k, (axes, chart, layer) in enumerate(zip(panels, family.sequence, journey.deformation.layers, strict=True)):
        location = chart.locator(layer(chart.locator.points(location)), location.cells)
        moved = list(hf.points(location).reshape(lines.shape))
        axes.add_collection(LineCollection(moved, colors="0.6", linewidths=0.3, rasterized=True))
        style.draw_outline(axes, hf.mesh, f"({'abc'[k]}) After layer {k + 1}, on polytope {1 + k % 2}")
        axes.plot(*chart.space.mesh.points.T, "s", color=style.COLOURS[1], markersize=4.5, label="pinned vertex")
        axes.plot(*stations[k], "o", color=style.COLOURS[0], fillstyle="none", markersize=6, label="point before")
        axes.plot(*stations[k + 1], "o", color=style.COLOURS[0], markersize=6, label="point after")
        axes.plot(*journey.goal, "+", color="black", markersize=9, label="goal")
        style.zoom(axes, np.array([0.1, 0]), 0.27)
        axes.label_outer()
    style.legend_below(figure, panels[0].lines)
    return figure


def turning_plume() -> Figure:
    """The plume's range in the annulus, and the errors between the snapshots with no, one and several layers."""
    train, test = plumes(TRAIN), plumes(MIDPOINTS)
    figure, (picture, curves) = planes.picture_and_plot(planes.view_of(train.mesh))
    shown = train.values[::6, :, 0].max(axis=0)
    image = picture.tripcolor(style.triangulation(train.mesh), shown, shading="gouraud", cmap="Blues", rasterized=True)
    style.draw_outline(picture, train.mesh, f"(a) Five of the {len(train)} snapshots")
    figure.colorbar(image, ax=picture, label="Plume")

    units = train.box.to_unit(test.parameters)
    linear = score(fit_linear(train), test, units).relative()[:, -1, 0]
    curves.semilogy(MIDPOINTS, linear, **style.LINEAR, markersize=5.5, fillstyle="none")  # one layer may lie on it
    for layers, look in ((1, style.PAPER), (None, style.REGISTERED)):
        settings = Settings.of_method({"polytope": {"layers": layers}, "rom": {"local": False if layers else None}})
        rom = fit_registered(train, settings).ensemble
        errors, family = score(rom, test, units).relative()[:, -1, 0], rom.common.family
        name = "one layer" if layers else f"default ({'local frames' if rom.local else family.kind})"
        label = f"{name}: gain {linear.max() / errors.max():.1f}"
        curves.semilogy(MIDPOINTS, errors, **look | {"label": label})
    curves.set(title="(b) Between the snapshots", xlabel="Angle in degrees", ylabel="Relative $L^2$ error")
    curves.grid()
    style.legend_below(figure, curves.lines)
    return figure
