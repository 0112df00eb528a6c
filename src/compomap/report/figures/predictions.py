"""Figures of both ROMs' predictions at one parameter value, beside the truth if there are test snapshots."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from scipy.spatial import KDTree

from compomap.arrays import Floats
from compomap.data.gas import quantity
from compomap.data.snapshots import Snapshots
from compomap.quantities.forces import has_free_stream, pressure_coefficient
from compomap.report.figures import planes, style
from compomap.report.focus import Focus, moves_strongly
from compomap.report.sheets import Sheet
from compomap.report.views import Views
from compomap.rom.constraints import find_bounds
from compomap.rom.reduced import ReducedModel
from compomap.surrogate import Surrogate
from compomap.validation.deviations import carried
from compomap.validation.reference import matching

BANDS, CANDIDATES = 30, 200
CP = "$C_p$"


@dataclass(frozen=True, eq=False)
class Case:
    """The `values` (nodes, fields) of the truth, if known, and of both ROMs, at a point `unit` of the unit box."""

    model: Surrogate
    views: Views
    unit: Floats
    values: dict[str, Floats]

    @property
    def title(self) -> str:
        """Its parameters, and why it is shown."""
        box = self.model.box
        kind = "The registered ROM's worst test snapshot" if "Truth" in self.values else "Between the snapshots"
        label = style.parameter_label(box.names, box.from_unit(self.unit), halves=2)
        return kind + (": " if len(kind + label) < style.LETTERS_ACROSS * 0.7 else ":\n") + label

    @cached_property
    def references(self) -> dict[str, float]:
        """The reference values of the loads, as far as they are known."""
        model, gamma = self.model, self.views.gamma
        if not (model.quantities and model.quantities.loads):
            return {}
        values = self.values.get("Truth", self.values["Registered"])
        parameters = dict(zip(model.box.names, model.box.from_unit(self.unit), strict=True))
        pressure = quantity("Pressure", model.field_names, values, gamma)
        nodes = np.arange(len(values))
        return model.quantities.loads.references([parameters], gamma, pressure, values[:, None], nodes)[0]

    def shown(self, name: str) -> tuple[str, dict[str, Floats]]:
        """Return a label and the quantity `name` of each. The pressure becomes Cp if its reference values are known."""
        names, gamma, operating = self.model.field_names, self.views.gamma, self.model.layout.operating_pressure
        fields = {each: quantity(name, names, values, gamma, operating) for each, values in self.values.items()}
        if name == "Pressure" and has_free_stream(self.references):
            return CP, {each: pressure_coefficient(p, self.references) for each, p in fields.items()}
        return style.literal(name), fields


def find_case(
    views: Views, linear: ReducedModel, model: Surrogate, summary: Mapping[str, Any], test: Snapshots | None
) -> Case:
    """Take the test snapshot that the verdict calls worst, or else the point furthest from the training ones."""
    train, values = views.train, {}
    if test:
        worst = summary["validation"]["worst"]["snapshot"]
        unit, values["Truth"] = model.box.to_unit(test.parameters[worst]), matching(test, train).values[worst]
    else:
        units = np.random.default_rng(0).uniform(0.1, 0.9, (CANDIDATES, len(model.box.names)))
        unit = units[KDTree(train.unit_parameters).query(units)[0].argmax()]
    bounds = model.ensemble.bounds or find_bounds(train)  # a negative pressure would have no Mach number
    values |= {name: bounds(rom(unit), model.field_names) for name, rom in (("Linear", linear), ("Registered", model))}
    return Case(model, views, unit, values)


def predictions(
    train: Snapshots,
    linear: ReducedModel,
    model: Surrogate,
    summary: Mapping[str, Any],
    sensor: str | None,
    gamma: float,
    walls: Sequence[str] | None = None,
    test: Snapshots | None = None,
) -> Figure:
    """The fields and both ROMs' errors where things move: in space the pressure on the walls, and a volume's slice."""
    case = find_case(views := Views(train, sensor, gamma, walls), linear, model, summary, test)
    shown = [(views.sensor, views.sensors)] if train.mesh.is_planar else [views.on_walls, (views.sensor, views.sensors)]
    periods = model.reference.periods
    blocks = [
        (sheet, name, views.focus(sheet, fields, periods))
        for sheet, (name, fields) in zip(views.sheets, shown, strict=False)
    ]
    boxes = [planes.round_features(sheet.mesh, focus) for sheet, _, focus in blocks]
    figure, rows = planes.rows([box for box in boxes for _ in range(2 if test else 1)], 3, below=0.3 if test else 0.9)
    for k, block in enumerate(blocks):
        _compare(figure, rows[2 * k : 2 * k + 2] if test else [rows[k]], case, *block)
    figure.suptitle(case.title, fontsize="medium")
    return figure


def deviations(
    train: Snapshots,
    linear: ReducedModel,
    model: Surrogate,
    summary: Mapping[str, Any],
    sensor: str | None,
    gamma: float,
    walls: Sequence[str] | None = None,
    test: Snapshots | None = None,
) -> Figure:
    """The sensor's standard deviation where things move, beside the size of its error, or else the sensor itself."""
    case = find_case(views := Views(train, sensor, gamma, walls), linear, model, summary, test)
    sheet, values = views.of_sensor[0], case.values["Registered"]
    label, fields = style.literal(views.sensor), {}

    def derive(own: Floats) -> Floats:
        return quantity(views.sensor, model.field_names, own, gamma, model.layout.operating_pressure)

    fields["Standard deviation"] = carried(derive, values, model.std(case.unit, values))
    fields |= (
        {"Size of the error": np.abs(derive(values) - derive(case.values["Truth"]))}
        if test
        else {label: derive(values)}
    )
    view = planes.round_features(sheet.mesh, views.focus(sheet, views.sensors))
    (figure, panels), cells = planes.pair(view), planes.cells_in(sheet.moved_to(model.nodes(case.unit)), view)
    largest = np.quantile(sheet(np.array(list(fields.values()))[: 2 if test else 1]), 0.998) or 1
    for axes, (title, field) in zip(panels, fields.items(), strict=True):
        is_size = bool(test) or axes is panels[0]
        scale: dict[str, Any] = {"vmin": 0, "vmax": largest, "cmap": "magma_r"} if is_size else {"cmap": "magma"}
        image = axes.tripcolor(style.triangulation(cells), sheet(field), shading="gouraud", rasterized=True, **scale)
        style.label_plane(axes, planes.titled(title, sheet if axes is panels[0] else None), sheet.axes)
        if not test or axes is panels[1]:
            planes.colour_bar(figure, image, panels if test else [axes], label=label)
    panels[1].set_ylabel("")
    figure.suptitle(case.title, fontsize="medium")
    return figure


def _compare(figure: Figure, rows: list[list[Axes]], case: Case, sheet: Sheet, name: str, focus: Focus) -> None:
    """Draw the fields, and below them the errors. With no truth there is one row, which ends in their difference."""
    label, fields = case.shown(name)
    base = "Truth" if "Truth" in fields else "Linear"
    panels, points = [axes for row in rows for axes in row], case.model.nodes(case.unit)
    view = np.transpose([panels[0].get_xlim(), panels[0].get_ylim()])
    periods = sheet.periods(case.model.reference.moved_periods(points))
    cells, walls = planes.repeated(sheet.moved_to(points), periods)
    cells, copies = planes.cells_in(cells, view), 3 ** len(periods)
    seen = np.unique(cells.cells) % len(sheet.mesh.points)
    spare = panels.pop(3) if len(rows) > 1 else None
    misses = {each: sheet(fields[each] - fields[base]) for each in fields if each != base}
    errors = {
        f"{each} \N{MINUS SIGN} {base.lower()}\nat most {abs(miss[seen]).max():.2g}": miss
        for each, miss in misses.items()
    }
    largest = max(np.quantile(np.abs(miss[seen]), 0.999) for miss in misses.values())
    fields = {each: sheet(field) for each, field in fields.items()}
    moving = [field[moves_strongly(focus.moving)] for field in fields.values()]  # a stagnation point takes no colours
    ranges = np.quantile(moving, [0.001, 0.995]), np.array([-largest, largest])
    groups: list[tuple[dict[str, Floats], list[Axes], str]] = [
        (fields, panels[: len(fields)], "magma"),
        (errors, panels[len(fields) :], "RdBu_r"),
    ]
    for k, ((group, own, colours), ends) in enumerate(zip(groups, ranges, strict=True)):
        levels = np.linspace(*MaxNLocator().nonsingular(*ends), BANDS)
        for axes, (title, field) in zip(own, group.items(), strict=True):
            shown = style.triangulation(cells), np.tile(field, copies), levels
            image = axes.tricontourf(*shown, cmap=colours, extend="both", rasterized=True)
            axes.add_collection(LineCollection(list(cells.points[walls]), colors="black", linewidths=0.6))
            style.label_plane(axes, planes.titled(title, sheet if axes is panels[0] else None), sheet.axes)
        inset = spare and {"cax": spare.inset_axes((0.03, 0.8 - 0.5 * k, 0.94, 0.08))}
        place: dict[str, Any] = inset or {"ax": own, "aspect": 15 * len(own)}
        text = (label, f"{'Absolute error' if spare else 'Difference'} in {label}")[k]
        ticks = [tick for tick in MaxNLocator(4).tick_values(levels[0], levels[-1]) if levels[0] <= tick <= levels[-1]]
        figure.colorbar(image, **place, orientation="horizontal", label=text, ticks=ticks)
    if spare:
        spare.set_axis_off()
    for axes in [axes for row in rows for axes in row[1:]]:
        axes.set_ylabel("")
    for axes in rows[0][1:] if spare else []:
        axes.set_xlabel("")
