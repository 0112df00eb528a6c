from pathlib import Path

from compomap.cases.ls89.shipping import pack_snapshots
from compomap.jobs import start_job

start_job(snakemake)
files, params, output = snakemake.input, snakemake.params, snakemake.output
pack_snapshots(files.restarts, files.mesh, params.parameters, params.tests, Path(output.packed), Path(output.table))
