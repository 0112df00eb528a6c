"""Solve the flow round one shape of the airfoil."""

from pathlib import Path

import numpy as np

from benchmarks.cases.shapes import solve_flow
from compomap.runner.jobs import running

with running(snakemake):
    solve_flow(np.array(snakemake.params.shifts), Path(snakemake.output[0]), snakemake.threads)
