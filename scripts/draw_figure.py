from compomap.jobs import start_job
from compomap.report.draw import draw

start_job(snakemake)
draw(snakemake.params.figure, snakemake.input, snakemake.params.options, snakemake.output)
