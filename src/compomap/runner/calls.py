"""Calling a step for a job: its arguments are the contents of the named inputs, the `params`, and the settings."""

from collections.abc import Callable
from inspect import signature
from typing import Any

from compomap.io.inputs.table import Runs
from compomap.io.store.files import read_named, write_any
from compomap.runner.jobs import Job
from compomap.study import reading, resuming, steps
from compomap.study.selection import refits, search
from compomap.study.settings import Settings


def call(function: Callable[..., Any], job: Job) -> Any:
    """Give the `function` the job's inputs, and those of its other values that it takes, with any choices filled in."""
    given: dict[str, Any] = {name: int(value) if value.isdigit() else value for name, value in job.wildcards.items()}
    given |= job.params | read_named(job.inputs) | {"report": job.show}
    settings = Settings.model_validate({key: job.config[key] for key in job.config if key in Settings.model_fields})
    given["settings"] = settings.changed(given["choices"]["settings"]) if "choices" in given else settings
    if "runs" in given:
        given["runs"] = Runs.of(**given["runs"])
    taken = {"choices", *signature(function).parameters}
    if "problem" in taken:
        given["problem"], taken = apply(steps.pose_problem, given), {*taken, *signature(steps.pose_problem).parameters}
    if unused := job.inputs.keys() - taken:
        raise TypeError(f"The rule {job.rule} has inputs that its step does not take: {', '.join(sorted(unused))}.")
    return apply(function, given)


def run_step(job: Job) -> None:
    """Call the step that has the name of the job's rule, and write what it returns."""
    function = next(
        getattr(module, job.rule) for module in (reading, steps, resuming, search, refits) if hasattr(module, job.rule)
    )
    (path,) = job.outputs
    write_any(path, job.result or call(function, job))


def apply(function: Callable[..., Any], given: dict[str, Any]) -> Any:
    """Call a `function` with those of the `given` values that it takes."""
    return function(**{name: given[name] for name in signature(function).parameters if name in given})
