from compomap.io.files import read_named
from compomap.io.snapshots import write_snapshots
from compomap.jobs import start_job
from compomap.rom.parametric import map_snapshots

start_job(snakemake)
inputs = read_named(snakemake.input)
domain = inputs["geometry"].with_layers(inputs["maps"].layers).domain
mapped = map_snapshots(inputs["train"], domain, inputs["maps"], **snakemake.params)
write_snapshots(snakemake.output[0], mapped)
