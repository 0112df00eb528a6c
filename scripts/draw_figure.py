from compomap.jobs import log_to
from compomap.report.draw import draw

log_to(snakemake.log[0])
draw(snakemake.params.figure, snakemake.input, snakemake.params.options, snakemake.output)
