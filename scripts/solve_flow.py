from pathlib import Path

from compomap.cases.ls89.flow import solve_flow
from compomap.io.su2 import read_mesh
from compomap.io.text import write_json
from compomap.jobs import start_job

start_job(snakemake)
params = snakemake.params
mesh = read_mesh(Path(snakemake.input.mesh))
solve_flow(mesh, *params.mu, Path(snakemake.output[0]), params.residual, params.iterations, snakemake.threads)
write_json(snakemake.output.note, {"parameters": params.mu})
