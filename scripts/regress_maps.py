import numpy as np

from compomap.io.geometry import read_geometry
from compomap.io.model import write_maps
from compomap.io.records import read_record
from compomap.jobs import start_job
from compomap.maps.displacement import displacement_space
from compomap.registration.greedy import Sweep
from compomap.rom.parametric import regress_maps

start_job(snakemake.log[0])
params = snakemake.params
basis = displacement_space(read_geometry(snakemake.input.geometry).polytope).basis
sweep = read_record(snakemake.input.sweep, Sweep)
maps = regress_maps(basis, sweep, np.array(params.parameters), seed=params.seed, **params.maps)
write_maps(snakemake.output[0], maps)
