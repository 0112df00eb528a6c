"""Mesh and solve the wind round one house."""

from pathlib import Path

import numpy as np

from benchmarks.cases.house import solve_flow
from compomap.runner.jobs import running

with running(snakemake):
    solve_flow(np.array(snakemake.params.shape), Path(snakemake.output[0]))
