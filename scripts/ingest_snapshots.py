from compomap.io.ingest import ingest
from compomap.io.snapshots import write_snapshots
from compomap.jobs import start_job

start_job(snakemake.log[0])
snapshots = ingest(**snakemake.params.runs, **snakemake.params.source)
write_snapshots(snakemake.output[0], snapshots.centred() if snakemake.wildcards.split == "train" else snapshots)
