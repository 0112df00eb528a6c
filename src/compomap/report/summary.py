"""The numbers of a run: summary.json."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from compomap.arrays import Floats
from compomap.data.snapshots import Snapshots
from compomap.maps.compositional.geometry import Geometry
from compomap.maps.flow.family import FlowMaps
from compomap.maps.kinds import Constructions
from compomap.registration.greedy.sweeps import Sweep
from compomap.registration.sensors import pick_sensor
from compomap.regression.kernels import Kernel
from compomap.report.assessment import assess
from compomap.report.breakdown import absolute_errors, errors_by_snapshot
from compomap.report.verdict import verdict
from compomap.rom.calibration import by_name
from compomap.rom.local import LocalFrames
from compomap.rom.quality import MapQuality
from compomap.rom.reduced import ReducedModel
from compomap.rom.registered import RegisteredRom
from compomap.rom.scoring import Errors
from compomap.study.cautions import about_inputs, about_suspects
from compomap.study.selection.search import Choices
from compomap.study.sequence import warnings_of
from compomap.study.settings import METHOD, Settings


def summarise_run(
    settings: Settings,
    train: Snapshots,
    geometry: Constructions,
    sweeps: Sequence[Sweep],
    quality: MapQuality,
    linear: ReducedModel,
    model: RegisteredRom,
    joint: Sweep | None = None,
    choices: Choices | None = None,
    test: Snapshots | None = None,
    errors: Sequence[Errors] = (),
    sources: Sequence[str] = (),
) -> dict[str, Any]:
    """Gather the summary. The `errors` are the linear ROM's, the registered one's and perhaps the paper's, or none.

    The `sources` name the training snapshots.
    """
    sensor, tests = settings.sensor or pick_sensor(train, settings.gamma), int(np.sum(~quality.in_sample))
    scored = dict(zip(("linear", "registered", "paper"), errors, strict=False))
    scores = _scores(scored) if errors else {}
    if scores:
        scores |= _over_variation(scores, model) | {
            "absolute_errors": absolute_errors(scored, train.mesh),
            "errors_by_snapshot": errors_by_snapshot(scored, train, test),
        }
    planar = geometry.planar if model.family.kind == "compositional" else None
    rows, excesses = model.suspects.rows, model.suspects.excesses
    cautions = about_inputs(train, settings.snapshots) + about_suspects(rows, excesses, sources)
    return {
        "verdict": verdict(scores, model.falls_back, tests),
        "warnings": cautions + warnings_of(train, sweeps, joint, settings),
        "falls_back_to_linear": model.falls_back,
        "suspects": [
            {"row": int(k), "source": sources[k], "excess": float(e)} for k, e in zip(rows, excesses, strict=True)
        ],
        **scores,
        **assess(model, linear, train, test),
        "errors_from": "test snapshots" if tests else "cross-validation" if errors else None,
        "snapshots": {"train": len(train), "test": tests},
        "parameters": list(model.box.names),
        "outputs": [output.name for output in model.outputs],
        "scales": model.box.scales,
        "bounds": model.bounds.by_name(model.field_names) if model.bounds else {},
        "roms": {"linear": _choices(linear), "registered": _choices(model.mapped)},
        "geometry": describe_geometry(planar and planar.with_layers(model.maps.layers))
        | {"displacement_dimension": sweeps[0].modes.shape[1]},
        "sweeps": [
            {
                "largest_target": float(sweep.targets.max()),
                "modes": len(sweep.modes),
                "not_converged": np.flatnonzero(~sweep.converged).tolist(),
            }
            for sweep in sweeps
        ],
        "joint": _outcome(joint) if joint and joint.degree else None,
        "maps": {
            "modes": model.maps.modes.shape[-1],
            "r_squared": model.maps.r_squared.tolist(),
            "kernel": _kernel(model.maps.regression.kernel),
            "min_jacobian": float(quality.jacobians.min()),
            "worst_quality_ratio": float(quality.ratios.max()),
            "kind": model.family.kind,
            "standing": model.standing is not None,
            "layers": model.family.layers,
            "pulled_back": [] if quality.shares is None else quality.parameters[quality.shares < 1].tolist(),
        },
        "local_frames": model.local and _local_frames(model.local),
        "chosen": ({} if settings.sensor else {"sensor": sensor}) | (choices["settings"] if choices else {}),
        "trials": choices["trials"] if choices else [],
        "settings": settings.pick(METHOD) | {"sensor": sensor},
    }


def describe_geometry(geometry: Geometry | None) -> dict[str, Any]:
    """Return the size of the coarse mesh, and how good Psi is. Flows have neither."""
    if geometry is None:
        return dict.fromkeys(["elements", "degree", "min_jacobian", "boundary_error", "vertices"])
    psi = geometry.family.psi
    return {
        "elements": len(psi.space.dofs),
        "degree": psi.space.degree,
        "min_jacobian": min(chart.psi.jacobian_bound() for chart in geometry.family.charts),
        "boundary_error": geometry.boundary_error,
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


def _over_variation(scores: dict[str, Any], model: RegisteredRom) -> dict[str, Any]:
    """Divide each error by the error of predicting the training set's mean."""
    if model.estimate is None or model.estimate.variations is None:
        return {}
    variations = by_name(model, model.estimate.variations)

    def divided(errors: Any, variation: Any) -> Any:
        return (
            {k: divided(v, variation[k]) for k, v in errors.items()} if isinstance(errors, dict) else errors / variation
        )

    return {"errors_over_variation": {rom: divided(errors, variations) for rom, errors in scores["errors"].items()}}


def _local_frames(local: LocalFrames) -> dict[str, Any]:
    """A snapshot's `trust` is the share of its nodes and fields that its own frame has taken over."""
    trust = local.trust.mean(axis=(1, 2), dtype=float)
    is_open = isinstance(family := local.maps.family, FlowMaps) and family.domain.is_open
    return {"pairs": len(local.maps.pairs), "open": is_open, "trust": trust.tolist()}


def _kernel(kernel: Kernel) -> dict[str, Any]:
    return asdict(kernel) | {"metric": None if kernel.metric is None else kernel.metric.tolist()}


def _outcome(joint: Sweep) -> dict[str, Any]:
    return {"iterations": int(joint.iterations[0]), "converged": bool(joint.converged[0]), "progress": joint.progress}


def _choices(model: ReducedModel) -> dict[str, Any]:
    return {"modes": model.size, "kernel": _kernel(model.regression.kernel), "r_min": model.r_min}
