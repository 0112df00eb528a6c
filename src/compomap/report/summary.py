"""The numbers of a run: summary.json."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from compomap.arrays import Floats
from compomap.data.snapshots import Snapshots
from compomap.maps.compositional.family import PlanarMaps
from compomap.maps.flow.family import FlowMaps
from compomap.maps.kinds import Constructions
from compomap.maps.space import MapFamily
from compomap.registration.greedy.sweeps import Sweep
from compomap.registration.sensors import pick_sensor
from compomap.regression.kernels import Kernel
from compomap.report.assessment import assess
from compomap.report.breakdown import absolute_errors
from compomap.rom.ensemble import Ensemble
from compomap.rom.reduced import ReducedModel
from compomap.study.cautions import about_inputs, about_suspects
from compomap.study.sequence import warnings_of
from compomap.study.settings import METHOD, Settings
from compomap.surrogate import Surrogate
from compomap.validation.quality import MapQuality
from compomap.validation.scoring import Errors, ErrorTable
from compomap.validation.verdict import FALLS_BACK, TOO_FEW


def summarise_run(
    settings: Settings,
    train: Snapshots,
    quality: MapQuality,
    linear: ReducedModel,
    model: Surrogate,
    geometry: Constructions | None = None,
    sweeps: Sequence[Sweep] = (),
    joint: Sweep | None = None,
    test: Snapshots | None = None,
    errors: Sequence[Errors] = (),
    sources: Sequence[str] = (),
    note: dict[str, Any] | None = None,
) -> dict[str, Any]:
    """Gather the summary. The `errors` on a `test` set are the linear ROM's, the model's and perhaps the paper's.

    Without one they are the model's out-of-fold ones. The `sources` name the training snapshots. A `note` tells of
    an earlier run, whose maps were kept.
    """
    ensemble, common, suspects = model.ensemble, model.ensemble.common, model.suspects
    table = ErrorTable(test.parameters, train.measure, errors[0], errors[1]) if test else model.out_of_fold
    judgement, scores = model.judge(table if test else None), dict[str, Any]()
    if table and judgement:
        scored = dict(zip(("linear", "registered", "paper"), errors or (table.linear, table.model), strict=False))
        scores = _scores(scored) | _over_variation(scored, table)
        scores["absolute_errors"] = absolute_errors(scored, train.mesh)
    shape = describe_geometry(common.family, geometry.planar.boundary_error if geometry and geometry.planar else None)
    cautions = about_inputs(train, settings.snapshots) + about_suspects(suspects, sources)
    unconverged = [] if settings.rom.fall_back or note else warnings_of(train, sweeps, joint, settings)
    return {
        "verdict": str(judgement or TOO_FEW + f" {FALLS_BACK}" * ensemble.falls_back),
        "validation": judgement and judgement.plain(),
        "warnings": model.chosen("warnings") or cautions + unconverged,
        "falls_back_to_linear": ensemble.falls_back,
        "left_out": train.layout.left_out,
        "suspects": [
            {"row": int(row), "source": sources[row], "excess": float(excess), "left_out": bool(left_out)}
            for row, excess, left_out in zip(suspects.rows, suspects.excesses, suspects.left_out, strict=True)
        ],
        **scores,
        **assess(model, linear, train, test),
        "errors_from": "test snapshots" if test else "cross-validation" if table else None,
        "snapshots": {"train": len(train.whole), "test": len(test or ())},
        "parameters": list(model.box.names),
        "outputs": [output.name for output in model.outputs],
        "own_quantities": list(model.own),
        "scales": model.box.scales,
        "bounds": ensemble.bounds.by_name(model.field_names) if ensemble.bounds else {},
        "roms": {"linear": _choices(linear), "registered": _choices(common.mapped)},
        "geometry": shape | {"displacement_dimension": sweeps[0].modes.shape[1] if sweeps else None},
        "sweeps": [
            {
                "largest_target": float(sweep.targets.max()),
                "modes": len(sweep.modes),
                "not_converged": np.flatnonzero(~sweep.converged).tolist(),
            }
            for sweep in sweeps
        ],
        "maps_kept_from": len(note["rows"]) if note else None,
        "joint": _outcome(joint) if joint and joint.degree else None,
        "maps": {
            "modes": common.maps.modes.shape[-1],
            "r_squared": common.maps.r_squared.tolist(),
            "kernel": _kernel(common.maps.regression.kernel),
            "min_jacobian": float(quality.jacobians.min()),
            "worst_quality_ratio": float(quality.ratios.max()),
            "kind": common.family.kind,
            "standing": common.maps.standing is not None,
            "layers": common.family.layers,
            "pulled_back": quality.parameters[quality.shares < 1].tolist(),
        },
        "local_frames": _local_frames(ensemble, train),
        "chosen": model.chosen("chosen"),
        "trials": model.chosen("trials"),
        "settings": settings.pick(METHOD) | {"sensor": settings.sensor or pick_sensor(train, settings.gamma)},
    }


def describe_geometry(family: MapFamily, boundary_error: float | None) -> dict[str, Any]:
    """Return the size of the coarse mesh, and how good Psi is. Flows have neither."""
    if not isinstance(family, PlanarMaps):
        return dict.fromkeys(["elements", "degree", "min_jacobian", "boundary_error", "vertices"])
    psi = family.psi
    return {
        "elements": len(psi.space.dofs),
        "degree": psi.space.degree,
        "min_jacobian": min(chart.psi.jacobian_bound() for chart in family.charts),
        "boundary_error": boundary_error,
        "vertices": psi.space.mesh.points.tolist(),
    }


def _scores(scored: dict[str, Errors]) -> dict[str, Any]:
    linear = scored["linear"]

    def named(errors: Floats) -> dict[str, Any]:
        values = iter(errors.tolist())
        return {
            "domain": next(values),
            "boundaries": {name: next(values) for name in linear.boundaries},
            "fields": {name: next(values) for name in linear.field_names},
        }

    curves = {name: np.hstack([rom.e_max(), rom.e_max_by_field()]) for name, rom in scored.items()}
    errors = {name: curves[name][rom.size] for name, rom in scored.items()}
    with np.errstate(divide="ignore", invalid="ignore"):
        return {
            "errors": {name: named(values) for name, values in errors.items()},
            "gains": named(errors["linear"] / errors["registered"]),
            "gains_at_best_linear_size": named(curves["linear"].min(axis=0) / errors["registered"]),
        }


def _over_variation(scored: dict[str, Errors], table: ErrorTable) -> dict[str, Any]:
    """Return the largest errors in the measure, and each snapshot's on the domain: in it, and in the paper's."""
    measure, names = table.measure, table.model

    def largest(errors: Errors) -> dict[str, Any]:
        each = measure(errors.mean_squares)
        domain, *others = measure.overall(each).max(axis=0).tolist()
        fields = table.by_field(each[:, 0].max(axis=0))
        return {"domain": domain, "boundaries": dict(zip(names.boundaries, others, strict=True)), "fields": fields}

    in_l2 = {rom: each.relative()[:, each.size, 0].tolist() for rom, each in scored.items()}
    measured = {rom: table.on_domain(each).tolist() for rom, each in scored.items()}
    by_field = {
        rom: dict(zip(names.field_names, measure(each.mean_squares)[:, 0, table.fields].T.tolist(), strict=True))
        for rom, each in scored.items()
    }
    sizes = {"over_variation": measured, "fields_over_variation": by_field}
    return {
        "errors_over_variation": {rom: largest(each) for rom, each in scored.items()},
        "errors_by_snapshot": {"parameters": table.parameters.tolist(), **in_l2, **sizes},
    }


def _local_frames(ensemble: Ensemble, train: Snapshots) -> dict[str, Any] | None:
    """A snapshot's `trust` is their mean weight there, over its nodes and fields."""
    if (local := ensemble.local) is None:
        return None
    trust = [float(ensemble.weights_at(unit)[-1].mean()) for unit in train.unit_parameters]
    is_open = isinstance(family := local.maps.family, FlowMaps) and family.domain.is_open
    return {"pairs": len(local.maps.pairs), "open": is_open, "trust": trust}


def _kernel(kernel: Kernel) -> dict[str, Any]:
    return asdict(kernel) | {"metric": None if kernel.metric is None else kernel.metric.tolist()}


def _outcome(joint: Sweep) -> dict[str, Any]:
    return {"iterations": int(joint.iterations[0]), "converged": bool(joint.converged[0]), "progress": joint.progress}


def _choices(model: ReducedModel) -> dict[str, Any]:
    return {"modes": model.size, "kernel": _kernel(model.regression.kernel), "r_min": model.r_min}
