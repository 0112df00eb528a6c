from compomap.io.records import read_record
from compomap.io.registration import read_problem, write_registrations
from compomap.jobs import settled, start_job
from compomap.registration.greedy import Sweep, Templates, later_sweep
from compomap.registration.solver import Solver

start_job(snakemake)
params = snakemake.params
problem = read_problem(snakemake.input, params.templates, settled(snakemake))
previous, templates = read_record(snakemake.input.previous, Sweep), read_record(snakemake.input.templates, Templates)
registrations = later_sweep(problem, previous, templates, Solver(**params.solver), params.batch)
write_registrations(snakemake.output[0], registrations)
