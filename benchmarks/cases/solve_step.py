"""Solve one start-up of the forward step."""

from pathlib import Path

from benchmarks.cases.step import solve_flow
from compomap.runner.jobs import running

with running(snakemake):
    restarts = list(map(Path, snakemake.output))
    solve_flow(float(snakemake.wildcards.mach), snakemake.params.states, restarts, snakemake.threads)
