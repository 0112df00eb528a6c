"""Solve the flow round the swept section at one Mach number."""

from pathlib import Path

from benchmarks.cases.swept import solve_flow
from compomap.runner.jobs import running

with running(snakemake):
    solve_flow(float(snakemake.wildcards.mach), Path(snakemake.output[0]), snakemake.threads)
