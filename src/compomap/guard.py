"""Has Snakemake keep to one run a folder, and take the same command again after any fault.

Its own lock outlives a killed run, and `onstart` comes too late to lift it. So we wrap methods of its `workflow`.
"""

import logging
import os
import sys
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any

from compomap import journal, locks
from compomap.atomic import NO_ROOM, remove_drafts, unwritable
from compomap.environment import move_unwritable_homes
from compomap.errors import InputError
from compomap.memory import usable_megabytes


def guard(workflow: Any, logger: logging.Logger, folder: Path) -> None:
    """Guard the run into `folder`. Nothing is locked or written until Snakemake sets out to run jobs."""
    locks.end_with_command()
    workflow.execute = partial(_execute_alone, workflow, workflow.execute, logger, folder)
    workflow._build_dag = partial(_build_dag_with_journal, workflow, workflow._build_dag, folder)
    logger.addFilter(partial(_name_a_full_disk, folder, set()))
    logging.raiseExceptions = False  # or each line that its log file has no room for gives a traceback


def _execute_alone(
    workflow: Any, execute: Callable[..., Any], logger: logging.Logger, folder: Path, **options: Any
) -> Any:
    """Runs and dry runs come here, and --lint, --dag and the like do not."""
    executor = options["executor_plugin"].common_settings
    if executor.dryrun_exec:
        return execute(**options)
    move_unwritable_homes(folder / locks.STATE / "home")
    try:
        if not workflow.is_main_process:  # one job, on a cluster's node
            locks.join(folder)
            return execute(**options)
        if not executor.non_local_exec and "mem_mb" not in workflow.global_resources:
            workflow.register_resource("mem_mb", usable_megabytes())  # or large jobs would all start at once
        with locks.claim(folder, logger.info) as locked:
            if locked:
                workflow.execution_settings.lock = False
                for output in journal.unfinished(folder):
                    remove_drafts(output)
            else:
                logger.warning(f"{folder.resolve()} allows no locks. After a kill, run once with --unlock.")
            return execute(**options)
    except InputError as error:
        sys.exit(f"Error: {error}")


def _build_dag_with_journal(workflow: Any, build: Callable[[], None], folder: Path) -> None:
    """Have the unfinished jobs of earlier runs done again, and keep the journal of this one."""
    dag = workflow.dag
    register_running, finish = dag.register_running, dag.finish

    def begin(jobs: Iterable[Any]) -> None:
        journal.begin(folder, [output for job in jobs for output in job.output])
        register_running(jobs)

    def end(job: Any, **options: Any) -> Any:
        journal.end(folder, job.output)
        return finish(job, **options)

    if workflow.is_main_process:
        workflow.dag_settings.force_incomplete = True
        dag.forcefiles.update(map(str, journal.unfinished(folder)))
        if not workflow.dryrun:
            dag.register_running, dag.finish = begin, end
    build()


def _name_a_full_disk(folder: Path, named: set[int], record: logging.LogRecord) -> bool:
    """Put one sentence in place of the tracebacks, when Snakemake finds no room for its own files."""
    for code in NO_ROOM:
        if f"[Errno {code}]" in str(record.msg):
            if code in named:
                return False
            named.add(code)
            error = unwritable(f"Snakemake's records of {folder.resolve()}", OSError(code, os.strerror(code)))
            record.msg, record.args = f"Error: {error}", ()
    return True
