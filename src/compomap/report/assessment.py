"""How far the model can be trusted: its estimate, the sources of its error, and the quantities that it gives."""

from typing import Any

import numpy as np

from compomap.arrays import Floats
from compomap.data.measure import ROUND_OFF
from compomap.data.snapshots import Snapshots
from compomap.quantities.outputs import Output
from compomap.regression.folds import checks_of
from compomap.rom.reduced import ReducedModel
from compomap.surrogate import Surrogate
from compomap.validation.reference import matching
from compomap.validation.sources import error_sources, sources_of


def assess(model: Surrogate, linear: ReducedModel, train: Snapshots, test: Snapshots | None) -> dict[str, Any]:
    """Return the keys error_estimate and error_sources, which need `test` snapshots, and quantities."""
    test = matching(test, train) if test else None
    quantities = _quantities(model, linear, train, test)
    quantities |= {output.name: _output(output, model, test) for output in model.outputs}
    if test is None:
        return {"error_estimate": None, "error_sources": None, "quantities": quantities}
    sizes = error_sources(model.ensemble, test, units := model.box.to_unit(test.parameters))
    names = *sources_of(model.ensemble), "total"
    domain, *others = (dict(zip(names, row, strict=True)) for row in sizes.max(axis=0).T.tolist())
    estimates = np.array([model.estimates(unit)["domain"] for unit in units])
    return {
        "error_estimate": score_estimates(estimates, sizes[:, -1, 0]),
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


def _quantities(model: Surrogate, linear: ReducedModel, train: Snapshots, test: Snapshots | None) -> dict[str, Any]:
    if (quantities := model.quantities) is None:
        return {}

    def read(row: Floats, points: Floats, values: Floats) -> dict[str, float]:
        return quantities(points, values, dict(zip(train.parameter_names, row, strict=True)))

    def on_test(test: Snapshots, index: int) -> list[list[float]]:
        unit = model.box.to_unit(row := test.parameters[index])
        flows = [(test.mesh_of(index).points, test.values[index])]
        flows += [(model.nodes(unit), rom(unit)) for rom in (linear, model.on_walls)]
        return [list(read(row, *flow).values()) for flow in flows]

    table = model.out_of_fold.quantities if model.out_of_fold else None
    table = np.array([on_test(test, k) for k in range(len(test))]) if test else table
    names = read(train.parameters[0], train.mesh.points, train.values[0])
    return {} if table is None else {name: _compare(*table[..., k].T) for k, name in enumerate(names)}


def _output(output: Output, model: Surrogate, test: Snapshots | None) -> dict[str, Any]:
    """No map enters an output, so both ROMs have one error."""
    regression = output.regression
    if test:
        truth, predicted = test.outputs[output.name], output(model.box.to_unit(test.parameters))
    else:
        checks = checks_of(regression.centres)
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
