from pathlib import Path

from compomap.io.ingest import ingest
from compomap.io.parsed import ParsedFiles
from compomap.io.snapshots import write_snapshots
from compomap.jobs import start_job

start_job(snakemake)
parsed = ParsedFiles(Path(snakemake.output[0]).with_suffix(".parsed"))
snapshots = ingest(**snakemake.params.runs, **snakemake.params.source, read=parsed)
parsed.prune()
write_snapshots(snakemake.output[0], snapshots.centred() if snakemake.wildcards.split == "train" else snapshots)
