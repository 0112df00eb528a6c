"""How far the model can be trusted: its estimate, the sources of its error, and the quantities that it gives."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from compomap.arrays import Floats
from compomap.data.snapshots import Snapshots
from compomap.regression.folds import checks_of
from compomap.rom.outputs import Output
from compomap.rom.reduced import ReducedModel
from compomap.rom.registered import RegisteredRom
from compomap.rom.scoring import ROUND_OFF, matching
from compomap.rom.sources import error_sources, sources_of


def assess(model: RegisteredRom, linear: ReducedModel, train: Snapshots, test: Snapshots | None) -> dict[str, Any]:
    """Return the keys error_estimate and error_sources, which need `test` snapshots, and quantities."""
    test = matching(test, train) if test else None
    quantities = _quantities(model, linear, train, test) | {
        out.name: _output(out, model, test) for out in model.outputs
    }
    if test is None:
        return {"error_estimate": None, "error_sources": None, "quantities": quantities}
    sizes = error_sources(model, test)
    domain, *others = (
        dict(zip((*sources_of(model), "total"), row, strict=True)) for row in sizes.max(axis=0).T.tolist()
    )
    estimate = model.estimate and score_estimates(
        model.estimate(model.box.to_unit(test.parameters))[:, 0], sizes[:, -1, 0]
    )
    return {
        "error_estimate": estimate,
        "error_sources": {"domain": domain, "boundaries": dict(zip(test.mesh.boundaries, others, strict=True))},
        "quantities": quantities,
    }


def score_estimates(estimates: Floats, errors: Floats) -> dict[str, Any]:
    """Compare `estimates` with the true `errors` (snapshots,). The rival constant is the best one, in hindsight."""
    logs = np.log(errors + ROUND_OFF)
    misses = np.log(estimates + ROUND_OFF) - logs
    return {
        "within_factor_3": float(np.mean(np.abs(misses) <= np.log(3))),
        "typical_factor": float(np.exp(np.sqrt(np.mean(misses**2)))),
        "typical_factor_of_best_constant": float(np.exp(logs.std())),
        "estimates": estimates.tolist(),
        "errors": errors.tolist(),
    }


def _quantities(model: RegisteredRom, linear: ReducedModel, train: Snapshots, test: Snapshots | None) -> dict[str, Any]:
    quantities = model.quantities
    first = dict(zip(train.parameter_names, train.parameters[0], strict=True))
    if quantities is None or not (names := list(quantities(train.mesh.points, train.values[0], first))):
        return {}
    table = np.array(
        [[list(quantities(*flow).values()) for flow in flows] for flows in _compared_flows(model, linear, train, test)]
    )
    return {name: _compare(*table[..., k].T) for k, name in enumerate(names)}


def _compared_flows(
    model: RegisteredRom, linear: ReducedModel, train: Snapshots, test: Snapshots | None
) -> Iterator[list[tuple[Floats, Floats, dict[str, float]]]]:
    """Yield the nodes and the fields of each test or else held-out snapshot, and of both ROMs' predictions of it."""
    snapshots = test or train
    names = train.parameter_names
    checks = [(None, index) for index in range(len(test))] if test else checks_of(train.unit_parameters, names)
    for holdout, index in checks:
        unit = model.box.to_unit(snapshots.parameters[index])
        predictions = [(rom if holdout is None else rom.without(holdout))(unit) for rom in (linear, model)]
        named = dict(zip(snapshots.parameter_names, snapshots.parameters[index], strict=True))
        yield [(snapshots.mesh_of(index).points, snapshots.values[index], named)] + [
            (model.nodes(unit), p, named) for p in predictions
        ]


def _output(output: Output, model: RegisteredRom, test: Snapshots | None) -> dict[str, Any]:
    """No map enters an output, so both ROMs have one error."""
    regression = output.regression
    if test:
        truth, predicted = test.outputs[output.name], output(model.box.to_unit(test.parameters))
    else:
        checks = checks_of(regression.centres, model.box.names)
        truth = output.mean + regression.values[[index for _, index in checks], 0]
        predicted = output.mean + np.array([regression.without(h)(regression.centres[[k]])[0, 0] for h, k in checks])
    return _compare(truth, predicted, predicted)


def _compare(truth: Floats, linear: Floats, registered: Floats) -> dict[str, Any]:
    """Sum up one quantity's values (snapshots,). A shock is NaN where it is not found."""
    roms = {"linear": linear, "registered": registered}
    return {
        "range": [float(np.fmin.reduce(truth)), float(np.fmax.reduce(truth))],
        "errors": {name: float(np.fmax.reduce(np.abs(values - truth))) for name, values in roms.items()},
        "missed": {name: int(np.sum(np.isnan(values) != np.isnan(truth))) for name, values in roms.items()},
        "values": {name: values.tolist() for name, values in ({"truth": truth} | roms).items()},
    }
