from compomap.io.records import write_record
from compomap.io.snapshots import read_snapshots
from compomap.jobs import start_job
from compomap.settings import Settings
from compomap.tuning import validate_settings

start_job(snakemake)
settings = Settings.model_validate(snakemake.params.settings)
validation = validate_settings(read_snapshots(snakemake.input.train), settings, int(snakemake.wildcards.fold))
write_record(snakemake.output[0], validation)
