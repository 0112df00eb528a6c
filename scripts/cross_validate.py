from compomap.crossval import cross_validate
from compomap.io.geometry import read_geometry
from compomap.io.records import write_record
from compomap.io.snapshots import read_snapshots
from compomap.jobs import read_choices, settled, start_job
from compomap.settings import Settings

start_job(snakemake)
train, geometry = read_snapshots(snakemake.input.train), read_geometry(snakemake.input.geometry)
settings, helps = Settings.of_method(settled(snakemake)), read_choices(snakemake.input.choices)["helps"]
errors = cross_validate(train, geometry, settings, helps, int(snakemake.wildcards.fold))
for path, scored in zip(snakemake.output, errors, strict=True):
    write_record(path, scored)
