from compomap.io.geometry import read_geometry
from compomap.io.registration import write_sensors
from compomap.io.snapshots import read_snapshots
from compomap.jobs import start_job
from compomap.registration.quantities import quantity
from compomap.registration.sensors import build_sensors

start_job(snakemake.log[0])
train, params = read_snapshots(snakemake.input.train), snakemake.params
fields = quantity(params.sensor, train.field_names, train.values, params.gamma)
domain = read_geometry(snakemake.input.geometry).domain
write_sensors(snakemake.output[0], build_sensors(fields, domain, params.divisions))
