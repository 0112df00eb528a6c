from compomap.io.files import read_named
from compomap.io.text import write_json
from compomap.jobs import read_choices, settled, start_job
from compomap.report.summary import summarise

start_job(snakemake)
choices = read_choices(snakemake.input.choices)
write_json(snakemake.output[0], summarise(settled(snakemake), choices, **read_named(snakemake.input)))
