from compomap.io.records import write_record
from compomap.io.snapshots import read_snapshots
from compomap.jobs import log_to
from compomap.registration.landmarks import find_landmarks

log_to(snakemake.log[0])
write_record(snakemake.output[0], find_landmarks(read_snapshots(snakemake.input.train), **snakemake.params))
