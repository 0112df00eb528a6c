from compomap.io.records import write_record
from compomap.io.registration import read_registrations
from compomap.jobs import start_job
from compomap.registration.greedy import compress_maps

start_job(snakemake.log[0])
write_record(snakemake.output[0], compress_maps(read_registrations(snakemake.input), snakemake.params.tol_pod))
