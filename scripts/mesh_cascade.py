"""Mesh the LS89 passage."""

from pathlib import Path

from compomap.cases.ls89.blade import read_blade
from compomap.cases.ls89.meshing import mesh_passage
from compomap.io.export.su2_mesh import write_mesh
from compomap.runner.jobs import running

with running(snakemake):
    mesh = mesh_passage(read_blade(snakemake.input.blade), snakemake.params.coarsening)
    write_mesh(mesh, Path(snakemake.output[0]))
