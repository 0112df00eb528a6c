"""What the explorer can show: the model's fields, the lengths of its vectors, and what derives from a gas's state."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from itertools import compress
from typing import Any

import numpy as np

from compomap.arrays import Floats, Ints
from compomap.data.gas import DERIVED, find_variables, gas_state, quantity, stored_columns
from compomap.data.measure import ROUND_OFF
from compomap.data.planes import users_name
from compomap.data.snapshots import Snapshots
from compomap.errors import InputError
from compomap.quantities.forces import has_free_stream, pressure_coefficient
from compomap.quantities.loads import Loads
from compomap.report.explorer.packing import Pack
from compomap.validation.deviations import carried

LEVELS = 1000
CP = "Cp"


def export_fields(
    pack: Pack,
    train: Snapshots,
    nodes: Ints,
    first: Sequence[str],
    gamma: float,
    loads: Loads | None = None,
    doubts: tuple[Floats, Floats] | None = None,
) -> list[dict[str, Any]]:
    """Describe each field but round-off, starting with those that come `first`. Cp comes before the pressure.

    Each has its `formula` and the `columns` that go into it, and its `least` and `most` training value at the `nodes`.
    Given the `doubts`, which are some predictions and their deviations, it has its root mean square `error` too.
    """
    names, values, fields = train.field_names, train.values[:, nodes], list[dict[str, Any]]()
    derived = [name for name in DERIVED if not find_variables([name], names)]

    def as_offered(name: str) -> str:
        return users_name(names[own[0]]) if len(own := stored_columns(name, names)) == 1 else name

    def offer(name: str, formula: dict[str, Any], shown: Floats, is_cp: bool, error: float | None) -> None:
        step = float(np.ptp(shown) / LEVELS or np.abs(shown).max() or 1)
        ends = {"least": pack.rounded(shown.min(axis=0), step), "most": pack.rounded(shown.max(axis=0), step)}
        fields.append({"name": name, **formula, **ends, "isInverted": is_cp, "error": error})

    stored_cp, streams = loads and loads.pressure_coefficient, _free_streams(train, loads, gamma)
    scales, counts = train.measure.scales, train.measure.counts[train.measure.field_of]
    varying = compress(names, counts & (np.ptp(train.values, axis=(0, 1)) > ROUND_OFF * scales))
    gapped = {users_name(names[k]) for name in train.layout.absent for k in train.layout.columns(names)[name]}
    offered = dict.fromkeys([*map(as_offered, first), *map(users_name, varying), *train.layout.vectors, *derived])
    whole = [name for name in offered if name not in {*gapped, *train.layout.absent}]
    for name in whole or offered:  # the page has no gaps to draw in the others
        with suppress(InputError):  # no gas, or not one that has this quantity
            formula = _formula(name, train)
            derive = partial(_derived, name, formula, train, gamma)
            shown, error = derive(values), doubts and _error(derive, *doubts)
            if streams and name == as_offered("Pressure"):
                assert loads is not None
                references = _monomials(loads, train.box.names, gamma)
                coefficients = np.array(list(map(pressure_coefficient, shown, streams)))
                offer(
                    CP,
                    formula | {"references": references},
                    coefficients,
                    True,
                    error and error * float(np.mean([1 / each["dynamic_pressure"] for each in streams])),
                )
            offer(name, formula, shown, formula["columns"] == [stored_cp], error)
    return fields


def _derived(name: str, formula: dict[str, Any], train: Snapshots, gamma: float, values: Floats) -> Floats:
    if formula["formula"] == "length":
        return np.linalg.norm(values[..., formula["columns"]], axis=-1)
    return quantity(name, train.field_names, values, gamma, train.layout.operating_pressure)


def _error(derive: Callable[[Floats], Floats], values: Floats, stds: Floats) -> float | None:
    with suppress(InputError):  # a prediction may be no gas
        return float(np.sqrt(np.mean(carried(derive, values, stds) ** 2)))
    return None


def export_gas(field_names: Sequence[str], gamma: float, operating: float) -> dict[str, Any] | None:
    """Return the columns that hold the state of a gas, if any do."""
    with suppress(InputError):
        return gas_state("Mach", field_names, operating)._asdict() | {"gamma": gamma}
    return None


def _free_streams(train: Snapshots, loads: Loads | None, gamma: float) -> list[dict[str, float]]:
    """Return the reference values of each snapshot, if they give a Cp and the fields have none of their own."""
    if loads is None or loads.pressure_coefficient is not None or CP in train.field_names:
        return []
    streams = [loads.given(dict(zip(train.box.names, row, strict=True)), gamma) for row in train.parameters]
    is_product = not (loads.physics.operating_pressure and isinstance(loads.settings.pressure, str))
    return streams if is_product and all(map(has_free_stream, streams)) else []


def _monomials(loads: Loads, names: Sequence[str], gamma: float) -> list[dict[str, Any]]:
    """Return the ambient and the dynamic pressure, each as a `factor` times `powers` of the parameters.

    All the ways to give them are such products, so doubling each parameter in turn tells its power.
    """
    ones = dict.fromkeys(names, 1.0)
    base, doubled = loads.given(ones, gamma), [loads.given(ones | {name: 2.0}, gamma) for name in names]
    return [
        {"factor": base[key], "powers": [round(np.log2(each[key] / base[key])) if base[key] else 0 for each in doubled]}
        for key in ("pressure", "dynamic_pressure")
    ]


def _formula(name: str, train: Snapshots) -> dict[str, Any]:
    names = train.field_names
    if columns := stored_columns(name, names) or train.layout.columns(names).get(name):
        return {"formula": "field" if len(columns) == 1 else "length", "columns": columns}
    state = gas_state(name, names)
    return {"formula": name, "columns": [state.density, *state.vector, state.last, *state.turbulent]}
