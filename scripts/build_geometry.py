from compomap.io.geometry import write_geometry
from compomap.io.snapshots import read_snapshots
from compomap.jobs import start_job
from compomap.maps.layers import find_geometry
from compomap.registration.sensors import motion, sensor_fields

start_job(snakemake)
train, params = read_snapshots(snakemake.input.train), snakemake.params
moving = motion(sensor_fields(train, **params.sensor), train.unit_parameters)
write_geometry(snakemake.output[0], find_geometry(train.mesh, moving, params.periodic, params.psi, **params.polytope))
