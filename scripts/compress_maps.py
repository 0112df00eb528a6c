from compomap.io.records import write_record
from compomap.io.registration import read_registrations
from compomap.jobs import settled, start_job
from compomap.registration.greedy import compress_maps

start_job(snakemake)
registrations = read_registrations(snakemake.input.registrations)
write_record(snakemake.output[0], compress_maps(registrations, settled(snakemake)["greedy"]["tol_pod"]))
