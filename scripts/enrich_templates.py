from compomap.io.records import read_record, write_record
from compomap.io.registration import read_problem
from compomap.jobs import settled, start_job
from compomap.registration.greedy import Sweep, Templates, enrich_templates

start_job(snakemake)
files = snakemake.input
problem = read_problem(files, snakemake.params.templates, settled(snakemake))
previous = read_record(files.previous[0], Templates) if files.previous else None
write_record(snakemake.output[0], enrich_templates(problem, read_record(files.sweep, Sweep), previous))
