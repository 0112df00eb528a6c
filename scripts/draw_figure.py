from compomap.jobs import start_job
from compomap.report.draw import draw

start_job(snakemake.log[0])
draw(snakemake.params.figure, snakemake.input, snakemake.params.options, snakemake.output)
