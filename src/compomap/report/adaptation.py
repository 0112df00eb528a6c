"""The jobs of the rule `adapt`: a round of planning, and what is left at its end."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from compomap.errors import InputError
from compomap.io.inputs.ingest import read_all
from compomap.io.inputs.table import Runs, write_table
from compomap.io.store.atomic import write_bytes
from compomap.io.store.files import write_any
from compomap.io.store.json_files import read_json, write_json
from compomap.report.figures import style
from compomap.study import adapting
from compomap.study.settings import Settings
from compomap.study.simulating import SimulateSettings

Records = Sequence[Mapping[str, Any]]


def plan_round(settings: Settings, plan: SimulateSettings, notes: Sequence[str], output: Path) -> None:
    """Fit the runs that left these `notes`, and write the round: its findings, and the `next` runs by their numbers."""
    runs, model, found = _runs(notes, plan), None, dict[str, Any]()
    good = [run for run in runs if not run["fault"]]
    if len(good) >= adapting.FEWEST:
        model = adapting.fit_runs([run["file"] for run in good], [run["parameters"] for run in good], settings)
        write_any(output.with_suffix(".nc"), model)
        found = adapting.assess(model, plan)
    elif runs and (not good or len(runs) >= plan.runs):
        fault = next(run["fault"] for run in runs if run["fault"])
        raise InputError(f"Only {len(good)} of {len(runs)} runs succeeded. Of the first that failed, {fault}.")
    if found.get("suffice") or len(runs) >= plan.runs:
        rows = []
    else:
        rows = adapting.next_rows(model, plan, runs) if runs else adapting.first_design(plan, settings.seed)
    failed = [{key: run[key] for key in ("parameters", "fault")} for run in runs if run["fault"]]
    write_json(output, found | {"runs": len(runs), "failed": failed, "next": dict(enumerate(rows, len(runs)))})


def finish(plan: SimulateSettings, notes: Sequence[str], rounds: Sequence[str], outputs: Mapping[str, str]) -> None:
    """Write the run `table`, the last `model`, the `summary` and the `figure` of the errors against the runs."""
    good, records = [run for run in _runs(notes, plan) if not run["fault"]], [read_json(Path(each)) for each in rounds]
    files = tuple(run["file"].as_posix() for run in good)
    values = np.array([[run["parameters"][name] for name in plan.ranges] for run in good])
    write_table(Path(outputs["table"]), Runs(files, tuple(plan.ranges), values), 0)
    write_bytes(outputs["model"], Path(rounds[-1]).with_suffix(".nc").read_bytes())
    history = [{key: each[key] for key in ("runs", "errors", "fields")} for each in records if "errors" in each]
    last = {key: records[-1].get(key) for key in ("runs", "failed", "suffice", "best")}
    write_json(outputs["summary"], last | {"rounds": history})
    style.draw(lambda: _figure(history), [outputs["figure"]])


def _runs(notes: Sequence[str], plan: SimulateSettings) -> list[dict[str, Any]]:
    """A result that cannot be read, as that of a solve that diverged, is a fault too."""
    runs = [read_json(Path(note)) | {"file": Path(note).with_suffix("") / plan.result} for note in notes]
    for run in [run for run in runs if not run["fault"]]:
        try:
            ((_, solution),) = read_all([str(run["file"])], None)
        except InputError as error:
            run["fault"] = f"its result cannot be read: {error}".rstrip(".")
        else:
            fields = (solution.node_fields | solution.cell_fields).values()
            run["fault"] = None if all(np.isfinite(each).any() for each in fields) else "its result is not finite"
    return runs


def _figure(history: Records) -> Figure:
    curves = {name: [each["errors"].get(name) for each in history] for name in history[-1]["errors"]}
    curves["All fields, over their variation"] = [each["fields"] for each in history]
    figure, panels = style.panels(len(curves), 1, 0.6 + 1.6 * len(curves), sharex=True)
    for axes, (name, errors) in zip(panels, curves.items(), strict=True):
        axes.semilogy([each["runs"] for each in history], np.array(errors, float), **style.REGISTERED)
        axes.set(title=style.literal(name), ylabel="Held-out error")
        axes.grid()
    panels[-1].set_xlabel("Runs")
    panels[-1].locator_params("x", integer=True)
    return figure
