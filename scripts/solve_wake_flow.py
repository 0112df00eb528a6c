"""Solve one run of the wake."""

from pathlib import Path

from compomap.cases.wake.flow import solve_flow
from compomap.runner.jobs import running

with running(snakemake):
    solve_flow(Path(snakemake.output[0]), float(snakemake.wildcards.speed), **snakemake.params)
