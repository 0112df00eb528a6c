"""Figures of the snapshots and their features, before and after mapping."""

from collections.abc import Sequence
from string import ascii_lowercase

import numpy as np
from matplotlib.figure import Figure

from compomap.data.gas import quantity
from compomap.data.snapshots import Snapshots
from compomap.mesh.boundary import find_stretch
from compomap.registration.landmarks import Landmarks
from compomap.regression.parameters import nearest
from compomap.report.figures import planes, style
from compomap.report.views import Views
from compomap.study.settings import Settings
from compomap.surrogate import Surrogate


def sensor_fields(train: Snapshots, sensor: str | None, gamma: float, walls: Sequence[str] | None = None) -> Figure:
    """The sensor's field at the two corners of the parameter range."""
    views, corners = Views(train, sensor, gamma, walls), [nearest(train.unit_parameters, end) for end in (0.0, 1.0)]
    sheets, fields, letters = views.of_sensor, views.sensors[corners], iter(ascii_lowercase)
    shapes = [[sheet.moved_to(train.mesh_of(index).points) for index in corners] for sheet in sheets]
    # A few hot nodes must not take up the colour scale.
    low, high = np.quantile(np.hstack([sheet(fields) for sheet in sheets]), [0, 0.998])
    boxes = []
    for sheet, meshes in zip(sheets, shapes, strict=True):
        ends = [corner for mesh in meshes for corner in planes.view_of(mesh)]
        if style.near_field(sheet.mesh):  # shocks may reach well beyond it
            focus = views.focus(sheet, views.sensors)
            ends += [focus.low, focus.high]
        boxes.append(planes.box_round(np.array(ends), 0))
    figure, rows = planes.pairs(boxes)
    for panels, sheet, meshes in zip(rows, sheets, shapes, strict=True):
        for axes, index, mesh, field in zip(panels, corners, meshes, sheet(fields), strict=True):
            cells = style.triangulation(mesh)
            image = axes.tripcolor(cells, field, shading="gouraud", cmap="magma", vmin=low, vmax=high, rasterized=True)
            axes.tricontour(cells, field, np.linspace(low, high, 25)[1:-1], colors="black", linewidths=0.2)
            title = f"({next(letters)}) {style.parameter_label(train.box.names, train.parameters[index])}"
            style.draw_outline(axes, mesh, planes.titled(title, sheet), along=sheet.axes)
        planes.label_once(panels)
    planes.colour_bar(figure, image, figure.axes, label=style.literal(views.sensor), extend="max")
    return figure


def profiles(train: Snapshots, mapped: Snapshots, settings: Settings) -> Figure:
    """Each detector's profile along its boundary, at four parameter values, before and after mapping."""
    detectors, gamma = [each for each in settings.landmarks if each.type != "cloud"], settings.gamma
    shown = list(dict.fromkeys(nearest(train.unit_parameters, t) for t in np.linspace(0, 1, 4)))
    figure, panels = style.panels(len(detectors), 2, 0.4 + 2.3 * len(detectors), sharex="row", sharey="row")
    for detector, before, after in zip(detectors, panels[::2], panels[1::2], strict=True):
        stretch = find_stretch(train.mesh, detector.boundary, detector.along)
        for axes, snapshots, title in ((before, train, "Before"), (after, mapped, "After")):
            values = quantity(
                detector.field,
                train.field_names,
                snapshots.values[shown][:, stretch.nodes],
                gamma,
                train.layout.operating_pressure,
            )
            for index, profile, colour in zip(shown, values, style.COLOURS, strict=False):
                label = style.parameter_label(train.box.names, train.parameters[index])
                axes.plot(stretch.arc, profile, color=colour, label=label)
            axes.set_title(f"({ascii_lowercase[panels.index(axes) % 26]}) {title} mapping")
            axes.set(xlabel=style.naming("Normalised arc length along", detector.boundary), xlim=(0, 1))
            axes.grid()
        before.set_ylabel(style.literal(detector.field))
    style.legend_below(figure, panels[0].lines)
    return figure


def landmarks(train: Snapshots, landmarks: Landmarks, model: Surrogate, walls: Sequence[str] | None = None) -> Figure:
    """The landmarks of all training snapshots, and their preimages under the regressed maps."""
    hf, pairs = model.reference, zip(train.unit_parameters, landmarks.points, strict=True)
    after = np.array([hf.points(model.ensemble.common.deformation(unit).inverse(hf(points))) for unit, points in pairs])
    sheet = Views(train, walls=walls).sheets[0]
    least = 0.1 * np.ptp(planes.view_of(sheet.mesh), axis=0).max()  # of the surroundings, even if nothing moves
    both = np.array([landmarks.points, after])[..., sheet.axes]
    figure, panels = planes.pair(planes.box_round(np.array([both - least, both + least])), below=0.35)
    for axes, points, title in zip(panels, both, ("(a) Before", "(b) After"), strict=True):
        style.draw_outline(axes, sheet.mesh, f"{title} mapping, {len(train)} snapshots", along=sheet.axes)
        for index, label in enumerate(dict.fromkeys(landmarks.labels)):
            group = points[:, np.array(landmarks.labels) == label].reshape(-1, 2)
            colour = style.COLOURS[index % len(style.COLOURS)]
            axes.plot(*group.T, "o", color=colour, label=style.literal(label))
        axes.label_outer()
    style.legend_below(figure, panels[0].lines)
    return figure
