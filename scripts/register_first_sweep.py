import numpy as np

from compomap.io.registration import read_problem, read_registrations, write_registrations
from compomap.jobs import settled, start_job
from compomap.registration.solver import Solver, first_sweep

start_job(snakemake)
params = snakemake.params
problem = read_problem(snakemake.input, params.templates, settled(snakemake))
earlier = read_registrations(snakemake.input.warm_starts)
registrations = first_sweep(problem, np.array(params.parameters), Solver(**params.solver), params.batch, earlier)
write_registrations(snakemake.output[0], registrations)
