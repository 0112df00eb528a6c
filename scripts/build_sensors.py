from compomap.io.geometry import read_geometry
from compomap.io.registration import write_sensors
from compomap.io.snapshots import read_snapshots
from compomap.jobs import start_job
from compomap.registration.sensors import build_sensors, sensor_fields

start_job(snakemake)
fields = sensor_fields(read_snapshots(snakemake.input.train), **snakemake.params.sensor)
domain = read_geometry(snakemake.input.geometry).domain
write_sensors(snakemake.output[0], build_sensors(fields, domain, snakemake.params.divisions))
