"""Figures of how well the registration and the ROMs do."""

from collections.abc import Mapping, Sequence
from itertools import cycle
from string import ascii_lowercase
from typing import Any

import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from compomap.data.snapshots import Snapshots
from compomap.registration.greedy.sweeps import Sweep
from compomap.registration.penalties import quality_ratio
from compomap.report.figures import planes, style
from compomap.report.sheets import through_cell
from compomap.report.views import Views
from compomap.rom.reduced import ReducedModel
from compomap.surrogate import Surrogate
from compomap.validation.quality import MapQuality
from compomap.validation.reference import matching
from compomap.validation.scoring import Errors
from compomap.validation.verdict import percent


def errors(
    linear_errors: Errors, registered_errors: Errors, summary: Mapping[str, Any], paper_errors: Errors | None = None
) -> Figure:
    """E_max against the number of modes: on the domain, and on the boundary where the linear ROM is worst.

    The `summary` tells on which boundaries a relative error says nothing, and whether there is only the linear ROM.
    """
    regions = [(0, "(a) Domain", r"$E_\mathrm{max}$")]
    vanishing = summary["absolute_errors"]["boundaries"]
    if telling := [k for k, name in enumerate(linear_errors.boundaries) if name not in vanishing]:
        worst = max(telling, key=linear_errors.e_max()[linear_errors.size, 1:].item)
        title = style.naming("(b) Boundary:", linear_errors.boundaries[worst])
        regions.append((1 + worst, title, r"$E_\mathrm{max}^\mathrm{bnd}$"))
    drawn = [(linear_errors, style.LINEAR), (paper_errors, style.PAPER)]
    drawn += [] if summary["falls_back_to_linear"] else [(registered_errors, style.REGISTERED)]
    figure, panels = style.panels(1, len(regions), 3.1, sharey=True)
    for axes, (region, title, symbol) in zip(panels, regions, strict=True):
        for scored, look in [(each, look) for each, look in drawn if each]:
            curve = scored.e_max()[:, region]
            axes.semilogy(curve, **look)
            (ring,) = axes.plot(scored.size, curve[scored.size], "o", color="black", fillstyle="none", markersize=7)
        ring.set_label("chosen on the training set")
        axes.set(title=title, xlabel="Number of modes $n$", ylabel=f"Relative error {symbol}")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
        axes.grid(which="both")
    style.in_percent(panels[0].yaxis)
    style.legend_below(figure, panels[0].get_legend_handles_labels()[0])
    return figure


def error_fields(
    test: Snapshots, train: Snapshots, linear: ReducedModel, model: Surrogate, walls: Sequence[str] | None = None
) -> Figure:
    """Where each ROM errs: the largest error over the test snapshots at each node."""
    test = matching(test, train)
    worst = np.zeros((2, len(train.mesh.points)))
    for unit, truth in zip(model.box.to_unit(test.parameters), test.values, strict=True):
        misses = np.nan_to_num([train.layout.masked(train.field_names, rom(unit) - truth) for rom in (linear, model)])
        worst = np.maximum(worst, np.linalg.norm(misses / train.measure.scales, axis=-1))
    sheets, letters = Views(train, walls=walls).sheets, iter(ascii_lowercase)
    shown = [np.maximum(sheet(worst), 1e-15) for sheet in sheets]
    tops = np.hstack(shown).max(axis=1)
    bottom = min(tops.max() / 1000, tops.min() / 30)  # the better model must show too
    colours = LogNorm(bottom, tops.max())
    figure, rows = planes.pairs([planes.view_of(sheet.mesh) for sheet in sheets])
    for panels, sheet, fields in zip(rows, sheets, shown, strict=True):
        cells = style.triangulation(sheet.mesh)
        for axes, field, rom in zip(panels, fields, ("Linear", "Registered"), strict=True):
            values = np.maximum(field, bottom)
            image = axes.tripcolor(cells, values, shading="gouraud", norm=colours, cmap="magma_r", rasterized=True)
            title = f"({next(letters)}) {rom} ROM: at most {percent(field.max())}"
            style.draw_outline(axes, sheet.mesh, planes.titled(title, sheet), along=sheet.axes)
        planes.label_once(panels)
    bar = planes.colour_bar(figure, image, figure.axes, label="Largest test error / variation", extend="min")
    style.in_percent(bar.long_axis)
    return figure


def pod_decay(linear: ReducedModel, registered: ReducedModel) -> Figure:
    """The POD eigenvalues of the snapshots, without and with registration, each over its first."""
    figure, (axes,) = style.panels(1, 1, 2.9, width=0.6 * style.WIDTH)
    for model, look in ((linear, style.LINEAR), (registered, style.REGISTERED)):
        eigenvalues = model.eigenvalues[: len(model.modes)] / model.eigenvalues[0]
        axes.semilogy(1 + np.arange(len(eigenvalues)), eigenvalues, **look)
    axes.set(xlabel="Mode $n$", ylabel=r"POD eigenvalue $\lambda_n \, / \, \lambda_1$")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    axes.grid()
    axes.legend()
    return figure


def greedy_convergence(sweeps: Sequence[Sweep], tol: float) -> Figure:
    """The targets after each sweep of Algorithm 1, and the POD eigenvalues of its maps."""
    if not any(len(sweep.modes) for sweep in sweeps):
        return style.note("No snapshot was moved on its own: the joint alignment starts from the identity.")
    figure, (targets, spectrum) = style.panels(1, 2, 3.1)
    for number, (sweep, colour) in enumerate(zip(sweeps, cycle(style.COLOURS), strict=False), 1):
        misfits = np.sort(sweep.targets)
        misfits[misfits < 1e-4 * np.median(misfits)] = np.nan  # a template matches itself, far below the scale
        targets.semilogy(1 + np.arange(len(misfits)), misfits, "o-", color=colour, label=f"sweep {number}")
        kept, total = len(sweep.modes), sweep.eigenvalues.sum() or 1
        shares = np.maximum(sweep.eigenvalues[: kept + 3] / total, 1e-16)
        modes = 1 + np.arange(len(shares))
        spectrum.semilogy(modes, shares, "o-", color=colour, markerfacecolor="white", markersize=4)
        spectrum.plot(modes[:kept], shares[:kept], "o", color=colour, markersize=4)
    if tol > 0:
        targets.axhline(tol, color="black", linestyle="--", linewidth=0.8, label="tolerance")
    targets.set(title="(a) Misfit left after mapping", xlabel="Training snapshots, best first")
    targets.set_ylabel(r"Target $f_\mu^\star$")
    spectrum.set(title="(b) POD of the maps: filled modes are kept", xlabel="Mode $m$", ylabel="Share of the energy")
    for axes in (targets, spectrum):
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
        axes.grid()
    style.legend_below(figure, targets.lines, 7)
    return figure


def mesh_quality(quality: MapQuality, model: Surrogate) -> Figure:
    """The most distorted mesh, and the worst cell of every mesh."""
    worst, mesh = quality.ratios.argmax(), model.reference.mesh
    units = model.box.to_unit(quality.parameters)
    points = model.reference.points(model.ensemble.common.deformation(units[worst])(model.reference.nodes))
    ratios = quality_ratio(mesh, points)
    limit, sheet = max(2.0, min(ratios.max(), 99)), through_cell(mesh, int(ratios.argmax()), points - mesh.points)
    moved, place = sheet.moved_to(points), points[mesh.simplices[ratios.argmax()]].mean(axis=0)[list(sheet.axes)]

    view = planes.view_of(moved)
    if mesh.dimension == 3:  # a slice may miss the body that would give it a near field
        busy = moved.triangles[ratios[sheet.cells] >= np.quantile(ratios[sheet.cells], 0.95, method="lower")]
        view = planes.box_round(np.quantile(moved.points[busy.ravel()], [0.05, 0.95], axis=0), 0.2)
    figure, (picture, every) = planes.picture_and_plot(planes.box_round(np.array([*view, place]), 0.02))
    shown, colours = np.minimum(ratios[sheet.cells], limit), LogNorm(1 / limit, limit)
    cells = style.triangulation(moved)
    image = picture.tripcolor(cells, facecolors=shown, norm=colours, cmap="RdBu_r", rasterized=True)
    title = f"(a) {style.parameter_label(model.box.names, quality.parameters[worst])}"
    style.draw_outline(picture, moved, planes.titled(title, sheet), along=sheet.axes)
    picture.plot(*place, "o", color="black", fillstyle="none", markersize=11, markeredgewidth=0.7, label="worst cell")
    label = r"Distortion $q^\mathrm{msh}(\Phi) \, / \, q^\mathrm{msh}(\mathrm{id})$"
    ticks = {"ticks": [1 / limit, 1, limit], "format": "%.2g"}
    planes.colour_bar(figure, image, [picture], label=label, **ticks).minorticks_off()
    distances = np.linalg.norm(units - 0.5, axis=1)
    for rows, marker, colour, label in ((quality.in_sample, "o", 0, "training"), (~quality.in_sample, "^", 1, "test")):
        if rows.any():
            every.plot(distances[rows], quality.ratios[rows], marker, color=style.COLOURS[colour], label=label)
    every.set(title="(b) Worst cell of each mesh", xlabel="Distance from the centre of the range", ylabel="Distortion")
    folds = np.isinf(quality.ratios)
    every.set_yscale("log" if np.any(quality.ratios[~folds] > 100) else "linear")
    if folds.any():
        tops, frame = np.full(folds.sum(), 0.98), every.get_xaxis_transform()
        every.plot(distances[folds], tops, "kx", markersize=5, label="a cell folds", transform=frame)
    every.grid()
    style.legend_below(figure, [*picture.lines, *every.lines])
    return figure
