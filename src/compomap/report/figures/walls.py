"""The figure of the pressure and the friction along the walls."""

from collections.abc import Mapping, Sequence
from string import ascii_lowercase
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from compomap.arrays import Floats
from compomap.data.snapshots import Snapshots
from compomap.report.coefficients import along_profile, wall_shear
from compomap.report.figures import style
from compomap.report.figures.predictions import CP, Case, find_case
from compomap.report.views import Profile, Views
from compomap.rom.reduced import ReducedModel
from compomap.surrogate import Surrogate

LINES: dict[str, dict[str, Any]] = {
    "Truth": {"color": "0.7", "linewidth": 3},
    "Linear": {"color": style.LINEAR["color"]},
    "Registered": {"color": style.REGISTERED["color"]},
}
Curves = list[dict[str, Floats]]
"""For each profile, the values of the truth and of the ROMs along it."""


def sections(
    train: Snapshots,
    linear: ReducedModel,
    model: Surrogate,
    summary: Mapping[str, Any],
    sensor: str | None,
    gamma: float,
    walls: Sequence[str] | None = None,
    test: Snapshots | None = None,
) -> Figure:
    """The pressure and any friction on sections of the walls, or in the plane along the wall on which most moves."""
    case = find_case(views := Views(train, sensor, gamma, walls), linear, model, summary, test)
    profiles = [profile.moved_to(model.nodes(case.unit)) for profile in views.profiles]
    label, fields = case.shown(views.on_walls[0])
    blocks = {label: [{name: profile(field) for name, field in fields.items()} for profile in profiles]}
    blocks |= _friction(case, profiles)
    rows, columns, height = (2, 3, 4.4) if len(profiles) > 1 else (1, 1, 2.6)
    figure, panels = style.panels(rows * len(blocks), columns, 0.6 + height * len(blocks), sharex=True)
    for k, (label, curves) in enumerate(blocks.items()):
        own = panels[k * len(profiles) : (k + 1) * len(profiles)]
        for axes, profile, lines in zip(own, profiles, curves, strict=True):
            if axes is not own[0]:
                axes.sharey(own[0])
            for name, values in lines.items():
                axes.plot(profile.along, values, label=name.lower(), **LINES[name])
            title = f"({ascii_lowercase[panels.index(axes)]}) {profile.name}" * (len(profiles) > 1)
            axes.set(xlabel=style.literal(profile.label), ylabel=label, title=title)
            axes.margins(x=0.02)
            axes.grid()
            axes.label_outer()
        own[0].yaxis.set_inverted(label == CP)
    figure.suptitle(case.title, fontsize="medium")
    style.legend_below(figure, panels[0].lines)
    return figure


def _friction(case: Case, profiles: Sequence[Profile]) -> dict[str, Curves]:
    """Return the skin friction coefficient under its label, or without a dynamic pressure the stress, or nothing."""
    quantities, points = case.model.quantities, case.model.nodes(case.unit)
    if quantities is None:
        return {}
    dynamic = case.references.get("dynamic_pressure", 0)
    label, scale = ("$C_f$", dynamic) if dynamic > 0 else ("Wall shear stress", 1)
    shears = {name: wall_shear(quantities, points, v, case.references) / scale for name, v in case.values.items()}
    curves = [{name: along_profile(each, points, shear) for name, shear in shears.items()} for each in profiles]
    return {label: curves} if any(np.isfinite(lines["Registered"]).mean() > 0.5 for lines in curves) else {}
