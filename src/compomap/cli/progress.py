"""Snakemake's account of a run, cut down to a line for each step and a progress bar."""

import re
import sys
from collections.abc import Iterable

from tqdm import tqdm

TARGETS = "all", "model", "tune", "layers", "theory", "animation", "learning_curve", "solve_ls89", "experiment"
"""They are no steps."""
JOB = re.compile(r"(?:local)?(?:rule|checkpoint) (\w+):$")
PROGRESS = re.compile(r"(\d+) of (\d+) steps \(")
CHATTER = re.compile(
    r"SNAKEMAKE$|=+$|\[\w{3} \w{3} [ \d:]+\]$|Job stats:|job +count$|[- ]+$|\w+ +\d+$|host: |Assuming unrestricted"
    r"|Building DAG|Using shell|Provided (cores|resources)|Rules claiming|Select jobs|Execute \d+ jobs|Finished job"
    r"|Using (workflow specific )?profile|Elapsed time"
    r"|Updating checkpoint|DAG of jobs will|Conda environments: ignored|Complete log|Config file .* is extended"
    r"|Shutting down, this|Exiting because a job|WorkflowError:$"
    r"|Job \d+ has been submitted|Provided remote|MinJobAge .* should work|Cleaning up SLURM|Activating conda"
    r"|RuleException:$|CalledProcessError in file|Command 'set -euo"  # "Error in rule" follows, and names the log
)


def show_progress(lines: Iterable[str]) -> None:
    """Show the `lines` that Snakemake and its jobs print. What is not known to be routine is shown as it is."""
    started, hidden = set(TARGETS), False
    with tqdm(bar_format="{bar:30} {n} of {total} jobs, {elapsed}", total=1, leave=False, disable=None) as bar:
        for line in map(str.rstrip, lines):
            if not line or (hidden and line.startswith((" ", "\t"))):
                continue
            hidden = True
            if job := JOB.match(line):
                step = "draw_figures" if job[1].startswith("draw_") else job[1]
                if step not in started:
                    started.add(step)
                    bar.write(f"> {step.replace('_', ' ').capitalize()}", sys.stderr)
            elif progress := PROGRESS.match(line):
                bar.n, bar.total = int(progress[1]), int(progress[2])
                bar.refresh()
            elif not CHATTER.match(line):
                hidden = False
                bar.write(line, sys.stderr)
