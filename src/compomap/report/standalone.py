"""The report of a model without a run. The model gives its training snapshots back, and holds its errors."""

from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from compomap.arrays import Floats
from compomap.data.snapshots import Snapshots, Timing
from compomap.errors import InputError
from compomap.io.store.atomic import write_text
from compomap.io.store.provenance import record_of
from compomap.regression.folds import TIME
from compomap.report.explorer.export import export_explorer
from compomap.report.figures import style
from compomap.report.figures.catalogue import FIGURES
from compomap.report.history import History
from compomap.report.page import Picture, render_page
from compomap.report.summary import summarise_run
from compomap.runner.calls import apply
from compomap.runner.environment import ROOT
from compomap.study.settings import Settings
from compomap.study.steps import fit_linear_rom, measure_maps
from compomap.surrogate import Surrogate


def write_report(path: Path, model: Surrogate) -> None:
    """Write the page, with the figures that need no file of a run."""
    if model.chosen("settings") is None:
        raise InputError("A model of format 2 or 3 holds no errors to report. Fit it again.")
    settings, train = Settings.of_method(model.chosen("settings")), _training_set(model)
    linear = model.ensemble.linear or fit_linear_rom(train, settings)
    quality = measure_maps(model, train.parameters, [])
    sources = [f"Row {row}, from 0," for row in range(len(train.whole) + len(model.suspects.rows))]
    summary = summarise_run(settings, train, quality, linear, model, sources=sources)

    given = {"train": train, "linear": linear, "model": model, "summary": summary, "quality": quality}
    given |= {"sensor": settings.sensor, "gamma": settings.gamma, "walls": model.walls or None}
    names = ["hf_mesh", "geometric_partition", "sensor_fields", "alignment", "mesh_quality", "predictions"]
    names += ["deviations", "sections"]
    names += ["clocks", "histories"] * (TIME in model.box.names)
    if model.out_of_fold:
        names += ["quantities", *["error_over_time"] * (TIME in model.box.names)]
        names += ["error_over_parameters"] * (model.box.names != (TIME,))
    pictures = {name: _picture(name, given) for name in names}
    explorer = export_explorer(summary["settings"]["sensor"], settings.gamma, model, linear, train)
    write_text(path, render_page(summary, explorer, pictures, History([], {}), record_of(path) | {"inputs": {}}))


def _training_set(model: Surrogate) -> Snapshots:
    train, in_time = _snapshots_at(model, model.estimate.deviation.centres), model.ensemble.in_time
    if in_time is None:
        return train
    series, units = in_time.series, np.empty((len(in_time.departures), len(model.box.names)))
    for steps, centre, line in zip(series.runs, series.centres, series.lines, strict=True):
        rows = np.tile(model.box.from_unit(np.insert(centre, series.axis, 0)), (len(steps), 1))
        rows[:, series.axis] = line.times
        units[steps] = model.box.to_unit(rows)
    whole = _snapshots_at(model, units, in_time.mean + in_time.departures) if len(train) < len(units) else None
    return replace(train, timing=Timing(series, in_time.rows, whole))


def _snapshots_at(model: Surrogate, units: Floats, values: Floats | None = None) -> Snapshots:
    box, values = model.box, np.array(list(map(model, units))) if values is None else values
    coordinates = np.array(list(map(model.nodes, units))) if model.geometry else None
    parts = model.reference.mesh, box.names, box.from_unit(units), model.field_names, values, coordinates, model.layout
    return Snapshots(*parts, logarithmic=box.logarithmic, shifts=box.shifts, suspects=model.suspects)


def _picture(name: str, given: dict[str, Any]) -> Picture:
    with TemporaryDirectory() as folder:
        style.draw(lambda: apply(FIGURES[name], given), [png := Path(folder) / "figure.png"])
        return Picture.read(png, (ROOT / f"workflow/report/{name}.rst").read_text(encoding="utf-8"))
