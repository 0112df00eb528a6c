from compomap.io.files import read_named
from compomap.io.text import write_json
from compomap.jobs import read_choices, settled, start_job
from compomap.learning import learn_from
from compomap.settings import Settings

start_job(snakemake)
settings, helps = Settings.of_method(settled(snakemake)), read_choices(snakemake.input.choices)["helps"]
point = learn_from(int(snakemake.wildcards.subset), **read_named(snakemake.input), settings=settings, helps=helps)
write_json(snakemake.output[0], point)
