# One run at a time in a folder, and the same command again after any fault.
# Snakemake's own lock outlives a killed run, and `onstart` comes too late to lift it. So we wrap its methods.

import logging
import os
import sys

from compomap import environment, journal, locks
from compomap.atomic import NO_ROOM, remove_drafts, unwritable
from compomap.errors import InputError

environment.spare_hdf5_locks()
locks.end_with_command()


def execute_alone(execute=workflow.execute, **options):
    """Stands in for the step that every run and dry run takes, and that --lint, --dag and the like do not."""
    folder = SETTINGS.output
    try:
        if options["executor_plugin"].common_settings.dryrun_exec:
            return execute(**options)
        environment.move_unwritable_homes(folder / locks.STATE / "home")
        if not workflow.is_main_process:  # one job, on a cluster's node
            locks.join(folder)
            return execute(**options)
        with locks.claim(folder, logger.info) as locked:
            if locked:
                workflow.execution_settings.lock = False
                for output in journal.unfinished(folder):
                    remove_drafts(output)
            else:
                logger.warning(f"The file system of {folder} has no locks. After a kill, run once with --unlock.")
            return execute(**options)
    except InputError as error:
        sys.exit(f"Error: {error}")


def build_dag_with_journal(build=workflow._build_dag):
    """Have the unfinished jobs of earlier runs done again, and keep the journal of this one."""
    dag, folder = workflow.dag, SETTINGS.output
    register_running, finish = dag.register_running, dag.finish

    def begin(jobs):
        journal.begin(folder, [output for job in jobs for output in job.output])
        register_running(jobs)

    def end(job, **options):
        journal.end(folder, job.output)
        return finish(job, **options)

    if workflow.is_main_process:
        workflow.dag_settings.force_incomplete = True
        dag.forcefiles.update(map(str, journal.unfinished(folder)))
        if not workflow.dryrun:
            dag.register_running, dag.finish = begin, end
    build()


def name_a_full_disk(record):
    """Put a sentence in place of the traceback, when Snakemake finds no room for its own files."""
    for code in NO_ROOM:
        if f"[Errno {code}]" in str(record.msg):
            error = OSError(code, os.strerror(code))
            record.msg, record.args = f"Error: {unwritable('The records of the run', error)}", ()
    return True


workflow.execute, workflow._build_dag = execute_alone, build_dag_with_journal
logger.addFilter(name_a_full_disk)
logging.raiseExceptions = False  # or each line that its log file has no room for gives a traceback
