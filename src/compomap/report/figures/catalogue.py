"""Every figure of a run or of the theory, by its name."""

from collections.abc import Callable
from typing import Any

from compomap.report.figures import (
    alignment,
    fields,
    layers,
    meshes,
    performance,
    predictions,
    runs,
    theory,
    validation,
    walls,
)

FIGURES: dict[str, Callable[..., Any]] = {
    figure.__name__: figure
    for figure in (
        *(meshes.hf_mesh, meshes.geometric_partition, meshes.coarse_meshes),
        *(fields.sensor_fields, fields.profiles, fields.landmarks, alignment.alignment),
        *(predictions.predictions, predictions.deviations, walls.sections, runs.clocks, runs.histories),
        *(validation.error_over_parameters, validation.error_over_time, validation.quantities),
        *(performance.errors, performance.error_fields, performance.pod_decay),
        *(performance.greedy_convergence, performance.mesh_quality, layers.three_layers, layers.turning_plume),
        *(theory.half_disc, theory.affine_map, theory.moving_corner, theory.admissible_mesh, theory.psi_convergence),
    )
}
