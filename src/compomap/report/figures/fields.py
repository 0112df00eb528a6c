"""Figures of the snapshots and their features, before and after mapping."""

from string import ascii_lowercase

import numpy as np
from matplotlib.figure import Figure

from compomap.data.gas import of_each, quantity
from compomap.data.snapshots import Snapshots
from compomap.mesh.boundary import find_stretch
from compomap.numerics.parameters import nearest
from compomap.registration.landmarks import Landmarks
from compomap.registration.sensors import pick_sensor
from compomap.report.figures import planes, style
from compomap.report.focus import find_focus
from compomap.rom.registered import RegisteredRom
from compomap.study.settings import Settings


def sensor_fields(train: Snapshots, sensor: str | None, gamma: float) -> Figure:
    """The sensor's field at the two corners of the parameter range."""
    sensor = sensor or pick_sensor(train, gamma)
    corners = [nearest(train.unit_parameters, corner) for corner in (0.0, 1.0)]
    fields = quantity(sensor, train.field_names, train.values[corners], gamma)
    low, high = np.quantile(fields, [0, 0.998])  # a few hot nodes must not take up the colour scale
    view = planes.box_round(np.array([planes.view_of(train.mesh_of(index)) for index in corners]), 0)
    if style.near_field(train.mesh):  # shocks may reach well beyond it
        focus = find_focus(train.mesh, of_each(sensor, train, gamma), train.unit_parameters)
        view = planes.box_round(np.array([*view, focus.low, focus.high]), 0)
    figure, panels = planes.pair(view)
    for letter, axes, index, field in zip("ab", panels, corners, fields, strict=True):
        mesh = train.mesh_of(index)
        cells = style.triangulation(mesh)
        image = axes.tripcolor(cells, field, shading="gouraud", cmap="magma", vmin=low, vmax=high, rasterized=True)
        axes.tricontour(cells, field, np.linspace(low, high, 25)[1:-1], colors="black", linewidths=0.2)
        style.draw_outline(axes, mesh, f"({letter}) {style.parameter_label(train.box.names, train.parameters[index])}")
        axes.label_outer()
    planes.colour_bar(figure, image, panels, label=style.literal(sensor), extend="max")
    return figure


def profiles(train: Snapshots, mapped: Snapshots, settings: Settings) -> Figure:
    """Each detector's profile along its boundary, at four parameter values, before and after mapping."""
    detectors, gamma = [each for each in settings.landmarks if each.type != "cloud"], settings.gamma
    shown = list(dict.fromkeys(nearest(train.unit_parameters, t) for t in np.linspace(0, 1, 4)))
    figure, panels = style.panels(len(detectors), 2, 0.4 + 2.3 * len(detectors), sharex="row", sharey="row")
    for detector, before, after in zip(detectors, panels[::2], panels[1::2], strict=True):
        stretch = find_stretch(train.mesh, detector.boundary, detector.along)
        for axes, snapshots, title in ((before, train, "Before"), (after, mapped, "After")):
            values = quantity(detector.field, train.field_names, snapshots.values[shown][:, stretch.nodes], gamma)
            for index, profile, colour in zip(shown, values, style.COLOURS, strict=False):
                label = style.parameter_label(train.box.names, train.parameters[index])
                axes.plot(stretch.arc, profile, color=colour, label=label)
            axes.set_title(f"({ascii_lowercase[panels.index(axes) % 26]}) {title} mapping")
            axes.set(xlabel=style.naming("Normalised arc length along", detector.boundary), xlim=(0, 1))
            axes.grid()
        before.set_ylabel(style.literal(detector.field))
    style.legend_below(figure, panels[0].lines)
    return figure


def landmarks(train: Snapshots, landmarks: Landmarks, model: RegisteredRom) -> Figure:
    """The landmarks of all training snapshots, and their preimages under the regressed maps."""
    hf, pairs = model.reference, zip(train.unit_parameters, landmarks.points, strict=True)
    after = np.array([hf.points(model.deformation(unit).inverse(hf(points))) for unit, points in pairs])
    least = 0.1 * np.ptp(planes.view_of(train.mesh), axis=0).max()  # of the surroundings, even if nothing moves
    both = np.array([landmarks.points, after])
    figure, panels = planes.pair(planes.box_round(np.array([both - least, both + least])), below=0.35)
    for axes, points, title in zip(panels, (landmarks.points, after), ("(a) Before", "(b) After"), strict=True):
        style.draw_outline(axes, train.mesh, f"{title} mapping, {len(train)} snapshots")
        for index, label in enumerate(dict.fromkeys(landmarks.labels)):
            group = points[:, np.array(landmarks.labels) == label].reshape(-1, 2)
            colour = style.COLOURS[index % len(style.COLOURS)]
            axes.plot(*group.T, "o", color=colour, label=style.literal(label))
        axes.label_outer()
    style.legend_below(figure, panels[0].lines)
    return figure
