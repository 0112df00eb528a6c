from compomap.io.model import write_reduced
from compomap.io.snapshots import read_snapshots
from compomap.jobs import start_job
from compomap.rom.reduced import fit_reduced_model

start_job(snakemake)
write_reduced(snakemake.output[0], fit_reduced_model(read_snapshots(snakemake.input.snapshots), **snakemake.params))
