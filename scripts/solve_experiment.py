"""Solve the flow at the conditions of the measurements."""

from dataclasses import asdict
from pathlib import Path

from compomap.cases.ls89.flow import solve_flow
from compomap.io.readers import read_solution
from compomap.io.store.json_files import write_json
from compomap.runner.jobs import running

with running(snakemake):
    params, output, mach = snakemake.params, snakemake.output, float(snakemake.wildcards.mach)
    mesh = read_solution(Path(snakemake.input.mesh)).mesh
    limits = params.residual, params.iterations, snakemake.threads
    convergence = solve_flow(mesh, 1.0, mach, Path(output.restart), *limits, strict=False)
    write_json(output.note, {"convergence": asdict(convergence)})
