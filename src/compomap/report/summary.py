"""The numbers of a run: summary.json."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from compomap.arrays import Floats
from compomap.maps.geometry import Geometry
from compomap.registration.greedy import Sweep
from compomap.rom.quality import MapQuality
from compomap.rom.reduced import ReducedModel
from compomap.rom.registered import RegisteredRom
from compomap.rom.scoring import Errors


def summarise(
    geometry: Geometry,
    sweeps: Sequence[Sweep],
    quality: MapQuality,
    linear: ReducedModel,
    model: RegisteredRom,
    linear_errors: Errors | None = None,
    registered_errors: Errors | None = None,
) -> dict[str, Any]:
    """Gather the summary. It has `errors` and `gains` if there were test snapshots."""
    psi = geometry.domain.psi
    scores = _scores(linear_errors, registered_errors) if linear_errors and registered_errors else {}
    return scores | {
        "snapshots": {"train": int(quality.in_sample.sum()), "test": int(np.sum(~quality.in_sample))},
        "parameters": list(model.box.names),
        "roms": {"linear": _choices(linear), "registered": _choices(model.mapped)},
        "geometry": {
            "elements": len(psi.space.mesh.triangles),
            "degree": psi.space.degree,
            "displacement_dimension": sweeps[0].modes.shape[1],
            "min_jacobian": float(psi.smallest_jacobians().min()),
            "boundary_error": geometry.boundary_error,
        },
        "sweeps": [
            {
                "largest_target": float(sweep.targets.max()),
                "modes": len(sweep.modes),
                "not_converged": np.flatnonzero(~sweep.converged).tolist(),
            }
            for sweep in sweeps
        ],
        "maps": {
            "modes": model.maps.modes.shape[-1],
            "r_squared": model.maps.r_squared.tolist(),
            "kernel": asdict(model.maps.regression.kernel),
            "min_jacobian": float(quality.jacobians.min()),
            "worst_quality_ratio": float(quality.ratios.max()),
        },
    }


def _scores(linear: Errors, registered: Errors) -> dict[str, Any]:
    def by_name(errors: Floats) -> dict[str, Any]:
        values = iter(errors.tolist())
        return {
            "domain": next(values),
            "boundaries": {name: next(values) for name in linear.boundaries},
            "fields": {name: next(values) for name in linear.field_names},
        }

    curves = [np.hstack([rom.e_max(), rom.e_max_by_field()]) for rom in (linear, registered)]
    baseline, ours = curves[0][linear.size], curves[1][registered.size]
    with np.errstate(divide="ignore", invalid="ignore"):
        return {
            "errors": {"linear": by_name(baseline), "registered": by_name(ours)},
            "gains": by_name(baseline / ours),
            "gains_at_best_linear_size": by_name(curves[0].min(axis=0) / ours),
        }


def _choices(model: ReducedModel) -> dict[str, Any]:
    return {"modes": model.size, "kernel": asdict(model.regression.kernel), "r_min": model.r_min}
