"""Pack the LS89 solves as the repository ships them."""

from pathlib import Path

from compomap.cases.ls89.shipping import pack_snapshots
from compomap.runner.jobs import running

with running(snakemake):
    files, params, output = snakemake.input, snakemake.params, snakemake.output
    pack_snapshots(files.restarts, files.mesh, params.parameters, params.tests, Path(output.packed), Path(output.table))
