from compomap.io.geometry import write_geometry
from compomap.io.snapshots import read_snapshots
from compomap.jobs import start_job
from compomap.maps.geometry import build_geometry
from compomap.maps.vertices import build_polytope

start_job(snakemake.log[0])
mesh = read_snapshots(snakemake.input.train).mesh
polytope = build_polytope(mesh, periodic=snakemake.params.periodic, **snakemake.params.polytope)
write_geometry(snakemake.output[0], build_geometry(mesh, polytope, **snakemake.params.psi))
