from compomap.crossval import gather_errors
from compomap.io.files import read_any
from compomap.io.records import write_record
from compomap.jobs import start_job

start_job(snakemake)
write_record(snakemake.output[0], gather_errors([read_any(path) for path in snakemake.input]))
