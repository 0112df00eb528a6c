from compomap.io.records import write_record
from compomap.io.snapshots import read_snapshots
from compomap.jobs import start_job
from compomap.registration.landmarks import find_landmarks

start_job(snakemake)
write_record(snakemake.output[0], find_landmarks(read_snapshots(snakemake.input.train), **snakemake.params))
