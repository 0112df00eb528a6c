# One machine: snakemake --profile workflow/profiles/local
cores: all
show-failed-logs: true
# The jobs are many and short, and the default scheduler would start a solver for each.
scheduler: greedy
