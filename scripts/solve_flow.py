"""Solve one LS89 snapshot."""

from pathlib import Path

from compomap.cases.ls89.flow import solve_flow
from compomap.io.readers import read_solution
from compomap.io.store.json_files import write_json
from compomap.runner.jobs import running

with running(snakemake):
    params = snakemake.params
    mesh = read_solution(Path(snakemake.input.mesh)).mesh
    solve_flow(mesh, *params.mu, Path(snakemake.output[0]), params.residual, params.iterations, snakemake.threads)
    write_json(snakemake.output.note, {"parameters": params.mu})
