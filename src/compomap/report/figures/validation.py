"""Figures of the errors snapshot by snapshot: over the parameters, against time, and of the quantities of interest."""

from collections.abc import Mapping
from string import ascii_lowercase
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from compomap.arrays import Floats
from compomap.data.measure import ROUND_OFF
from compomap.data.snapshots import Snapshots
from compomap.regression.folds import TIME
from compomap.regression.time.runs import runs_along
from compomap.report.breakdown import absolute
from compomap.report.figures import style
from compomap.report.figures.runs import name_of_run
from compomap.surrogate import Surrogate

ROMS = {"linear": style.LINEAR, "registered": style.REGISTERED}
TRAINING: dict[str, Any] = {"color": "black", "linestyle": "", "label": "training snapshot"}
SUSPECT: dict[str, Any] = {"color": "red", "linestyle": "", "marker": "x", "markersize": 9, "label": "suspect snapshot"}
DISC: dict[str, Any] = {"s": 55, "edgecolors": "black", "linewidths": 0.6}
HOLLOW: dict[str, Any] = {"markersize": 5.5, "fillstyle": "none"}
LABEL = "Error on the domain, over the variation"
PIXELS = 60
"""The estimate is drawn from so many values of each parameter."""
MOST_QUANTITIES, MOST_FIELDS = 9, 4
MARKERS = "os^vD<>PX"
STEADY = 1e-4
"""What varies by less than this share of itself is not shown, as the ambient pressure's force on a symmetry plane."""
FIRST = "CL_", "CD_", "CMx_", "CMy_", "CMz_", "CSF_", "shock", "CLp_", "CDp_", "CM", "force_", "friction_", "mass_flow_"
"""After the user's outputs, quantities are shown in the order of these prefixes."""


def error_over_parameters(summary: Mapping[str, Any], train: Snapshots, model: Surrogate) -> Figure:
    """The error of each snapshot that was scored: a map for two parameters, and else a plot against each."""
    count = len(train.parameter_names)
    if count == 2:
        return _map(summary, train, model)
    rows, columns = -(-count // 3), min(count, 3)
    figure, panels = style.panels(rows, columns, 3.2 if count == 1 else 0.6 + 2 * rows, sharey=True)
    for index, axes in enumerate(panels[:count]):
        handles = _against(axes, index, summary, train, joined=count == 1)
    for axes in panels[count:]:
        axes.remove()
    figure.supylabel(LABEL, fontsize="medium")
    style.legend_below(figure, handles)
    return figure


def error_over_time(summary: Mapping[str, Any], train: Snapshots) -> Figure:
    """Each field's error against the parameter `time`, with a line for each run."""
    axis, scored = train.parameter_names.index(TIME), summary["errors_by_snapshot"]
    parameters, by_field = np.array(scored["parameters"]), scored["fields_over_variation"]
    fields = sorted(by_field["registered"], key=lambda name: -np.nanmax(np.array(by_field["registered"][name], float)))
    shown, runs = (
        [name for name in by_field["registered"] if name in fields[:MOST_FIELDS]],
        runs_along(parameters, axis),
    )
    figure, panels = style.panels(len(shown), 1, 1.4 + 1.8 * len(shown), sharex=True)
    markers = MARKERS if len(runs) <= len(MARKERS) else "." * len(runs)
    for axes, name in zip(panels, shown, strict=True):
        handles = list[Artist]()
        for rom, key in _roms(summary).items():
            sizes = np.maximum(np.array(by_field[key][name], float), ROUND_OFF)
            for rows, marker in zip(runs, markers, strict=False):
                axes.semilogy(parameters[rows, axis], sizes[rows], **ROMS[rom] | {"marker": marker})
            handles.append(Line2D([], [], color=ROMS[rom]["color"], label=ROMS[rom]["label"]))
        handles += _along(axes, axis, summary, train)
        axes.set_title(style.literal(name))
        axes.label_outer()
    for rows, marker in zip(runs, MARKERS, strict=False) if 1 < len(runs) <= len(MARKERS) else ():
        label = name_of_run(train.parameter_names, parameters[rows[0]], axis)
        handles.append(Line2D([], [], color="0.3", linestyle="", marker=marker, label=label))
    figure.supylabel(LABEL, fontsize="medium")
    style.legend_below(figure, handles)
    return figure


def _scored(summary: Mapping[str, Any]) -> tuple[Floats, dict[str, Floats]]:
    """Return the parameters of the snapshots that were scored, and the ROMs' errors."""
    scored = summary["errors_by_snapshot"]
    sizes = scored["over_variation"]
    errors = {rom: np.maximum(np.array(sizes[key], float), ROUND_OFF) for rom, key in _roms(summary).items()}
    return np.array(scored["parameters"]), errors


def _roms(summary: Mapping[str, Any]) -> dict[str, str]:
    """Return the ROMs to draw, with their keys in the summary. A model that falls back is drawn once, as linear."""
    return {"linear": "registered"} if summary["falls_back_to_linear"] else {rom: rom for rom in ROMS}


def _suspects(summary: Mapping[str, Any], train: Snapshots) -> Floats:
    return train.parameters[np.isin(train.table_rows, [each["row"] for each in summary["suspects"]])]


def _against(axes: Axes, index: int, summary: Mapping[str, Any], train: Snapshots, joined: bool) -> list[Artist]:
    """Plot the errors against one parameter, and return what the legend needs."""
    (parameters, errors), handles = _scored(summary), list[Artist]()
    order = np.argsort(parameters[:, index], kind="stable")
    for rom, sizes in errors.items():
        look = ROMS[rom] | {"linestyle": "-" if joined else ""}
        handles += axes.semilogy(parameters[order, index], sizes[order], **look)
    return handles + _along(axes, index, summary, train)


def _along(axes: Axes, index: int, summary: Mapping[str, Any], train: Snapshots) -> list[Artist]:
    """Set the axes up for one parameter, and mark its training values and the suspects."""
    ticks, handles = TRAINING | {"marker": "|", "markersize": 7}, list[Artist]()
    for marked, look in (train.whole.parameters, ticks), (_suspects(summary, train), SUSPECT):
        if len(marked):
            feet = np.full(len(marked), 0.04)
            handles += axes.plot(marked[:, index], feet, transform=axes.get_xaxis_transform(), **look)
    axes.margins(y=0.14)
    axes.set_xlabel(style.literal(train.parameter_names[index]))
    style.scale_like(axes, "x", train.box, index)
    style.in_percent(axes.yaxis)
    axes.grid()
    return handles


def _map(summary: Mapping[str, Any], train: Snapshots, model: Surrogate) -> Figure:
    """The model's own panel has its estimate behind the measured errors."""
    (parameters, errors), suspects = _scored(summary), _suspects(summary, train)
    units = np.stack(np.meshgrid(*[np.linspace(0, 1, PIXELS)] * 2), axis=-1).reshape(-1, 2)
    estimates = np.maximum(model.estimate(units)[:, 0] / np.take(model.estimate.variations, 0), ROUND_OFF)  # type: ignore[arg-type]
    low, high = np.nanquantile(np.hstack([*errors.values(), estimates]), [0, 1])
    colours: dict[str, Any] = {"norm": LogNorm(max(low, high / 1000) / 1.1, 1.1 * high), "cmap": "YlOrBr"}
    figure, panels = style.panels(1, len(errors), 3.5, sharex=True, sharey=True)
    for letter, axes, (rom, sizes) in zip(ascii_lowercase, panels, errors.items(), strict=False):
        title = f"({letter}) {rom.capitalize()} ROM"
        if axes is panels[-1]:
            grid = np.column_stack([model.box.from_unit(units), estimates]).T.reshape(3, PIXELS, PIXELS)
            axes.pcolormesh(*grid, shading="gouraud", rasterized=True, **colours)
            title += ", over its own estimate"
        label = "test snapshot" if summary["snapshots"]["test"] else "held-out snapshot"
        discs = axes.scatter(parameters[:, 0], parameters[:, 1], c=sizes, label=label, **DISC, **colours)
        handles = [discs, *axes.plot(*train.whole.parameters.T, marker=".", **TRAINING)]
        handles += axes.plot(*suspects.T, **SUSPECT) if len(suspects) else []
        x, y = map(style.literal, train.parameter_names)
        axes.set(title=title, xlabel=x, ylabel=y)
        axes.use_sticky_edges = False
        for index, axis in enumerate("xy"):
            style.scale_like(axes, axis, train.box, index)
        axes.label_outer()
    style.in_percent(figure.colorbar(discs, ax=panels, label=LABEL).ax.yaxis)
    style.legend_below(figure, handles)
    return figure


def varying_quantities(summary: Mapping[str, Any]) -> dict[str, dict[str, Floats]]:
    """Return the values of the quantities that vary, those of most interest first, and of equal ones the first."""

    def rank(name: str) -> int:
        if name in (*summary["outputs"], *summary.get("own_quantities", ())):
            return -1
        return next((k for k, prefix in enumerate(FIRST) if name.startswith(prefix)), len(FIRST))

    found: dict[str, dict[str, Floats]] = {}
    for name in sorted(summary["quantities"], key=rank):
        values = {key: np.array(row, float) for key, row in summary["quantities"][name]["values"].items()}
        known = values["truth"][np.isfinite(values["truth"])]
        is_constant = not len(known) or (len(known) > 1 and np.ptp(known) <= STEADY * np.abs(known).max())
        repeats = (np.array_equal(values["registered"], other["registered"]) for other in found.values())
        if not is_constant and not any(repeats):
            found[name] = values
    return found


def quantities(summary: Mapping[str, Any]) -> Figure:
    """The predicted against the true outputs, forces, shocks and mass flows."""
    shown = list(varying_quantities(summary).items())[:MOST_QUANTITIES]
    if not shown:
        return style.note("The run has no output, force, shock or mass flow that varies.")
    rows, columns = -(-len(shown) // 3), min(len(shown), 3)
    figure, panels = style.panels(rows, columns, 0.4 + 2.4 * rows, width=style.WIDTH * max(columns, 1.3) / 3)
    handles = {}
    for axes, (name, values) in zip(panels, shown, strict=False):
        is_output, truth = name in summary["outputs"], values["truth"]
        for rom, key in list(_roms(summary).items())[-1 if is_output else 0 :]:
            look = ROMS[rom] | (HOLLOW if rom == "linear" else {})
            (handles[rom],) = axes.plot(truth, values[key], linestyle="", **look)
        axes.axline((float(np.nanmean(truth)),) * 2, slope=1, color="0.6", linewidth=0.7, zorder=0)
        low, high = np.quantile([*axes.get_xlim(), *axes.get_ylim()], [0, 1])
        error = np.fmax.reduce(np.abs(values["registered"] - truth))
        axes.set(xlim=(low, high), ylim=(low, high), xlabel="True", ylabel="Predicted", aspect="equal")
        axes.set_title(f"{style.literal(name)}\nabsolute error up to {absolute(error)}")
        axes.locator_params(nbins=3)
        axes.grid()
    for axes in panels[len(shown) :]:
        axes.remove()
    style.legend_below(figure, handles.values())
    return figure
