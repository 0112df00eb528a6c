import numpy as np

from compomap.io.geometry import read_geometry
from compomap.io.model import write_maps
from compomap.io.records import read_record
from compomap.jobs import settled, start_job
from compomap.registration.greedy import Sweep
from compomap.rom.parametric import regress_maps

start_job(snakemake)
params = snakemake.params
geometry = read_geometry(snakemake.input.geometry).with_layers(settled(snakemake)["polytope"]["layers"])
sweep = read_record(snakemake.input.sweep, Sweep)
maps = regress_maps(geometry, sweep, np.array(params.parameters), seed=params.seed, **params.maps)
write_maps(snakemake.output[0], maps)
