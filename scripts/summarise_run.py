from compomap.io.files import read_named
from compomap.io.text import write_json
from compomap.jobs import start_job
from compomap.report.summary import summarise

start_job(snakemake.log[0])
write_json(snakemake.output[0], summarise(**read_named(snakemake.input)) | {"settings": snakemake.params.settings})
