"""Calling a step for a job: its arguments are the contents of the named inputs, the `params`, and the settings."""

from collections.abc import Callable
from inspect import signature
from typing import Any

from compomap.io.inputs.table import Runs
from compomap.io.store.files import read_named, write_any
from compomap.runner.jobs import Job
from compomap.study import steps
from compomap.study.selection import grid, holdout, search
from compomap.study.settings import Settings


def call(function: Callable[..., Any], job: Job) -> Any:
    """Give the `function` those of the job's values that it has arguments for. The chosen settings are filled in."""
    given: dict[str, Any] = {name: int(value) if value.isdigit() else value for name, value in job.wildcards.items()}
    given |= job.params | read_named(job.inputs) | {"report": job.show}
    settings = Settings.model_validate({key: job.config[key] for key in job.config if key in Settings.model_fields})
    given["settings"] = settings.changed(given["choices"]["settings"]) if "choices" in given else settings
    if "runs" in given:
        given["runs"] = Runs.of(**given["runs"])
    if "sensors" in given:
        given["problem"] = _apply(steps.pose_problem, given)
    return _apply(function, given)


def run_step(job: Job) -> None:
    """Call the step that has the name of the job's rule, and write what it returns."""
    function = next(getattr(module, job.rule) for module in (steps, search, grid, holdout) if hasattr(module, job.rule))
    result = job.result or call(function, job)
    for path, record in zip(job.outputs, result if isinstance(result, tuple) else [result], strict=True):
        write_any(path, record)


def _apply(function: Callable[..., Any], given: dict[str, Any]) -> Any:
    return function(**{name: given[name] for name in signature(function).parameters if name in given})
