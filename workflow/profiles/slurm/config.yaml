# A Slurm cluster: snakemake --profile workflow/profiles/slurm. See docs/clusters.md.
executor: slurm
jobs: 100
# The steps that stay on the login node run two at a time.
resources:
  slots: 2
set-resource-scopes:
  slots: local
# Each attempt asks for more memory and time.
retries: 2
keep-going: true
# A file that a node wrote may take a while to show on the others.
latency-wait: 60
# Registrations wait for their warm starts, so the default of 40 s would be paid many times over.
slurm-init-seconds-before-status-checks: 10
# As an argument of sbatch, the command would lose a level of quotes in its paths and in --config.
slurm-pass-command-as-script: true
show-failed-logs: true
