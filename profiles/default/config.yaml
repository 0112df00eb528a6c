# Snakemake loads this for every run, whatever other profile is given.
# Its own lock outlives a killed run. The workflow takes one that does not.
nolock: true
rerun-incomplete: true
# The jobs are many and short, and the default scheduler would start a solver for each.
scheduler: greedy
