from dataclasses import asdict

from compomap.choosing import choose_settings
from compomap.io.files import read_named
from compomap.io.text import write_json
from compomap.jobs import start_job
from compomap.settings import Settings

show = start_job(snakemake)
settings = Settings.of_method(snakemake.params.settings)
write_json(snakemake.output[0], asdict(choose_settings(**read_named(snakemake.input), settings=settings, report=show)))
