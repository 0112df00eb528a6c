# One machine: snakemake --profile workflow/profiles/local
__use_yte__: true
__definitions__:
  - from compomap.data.memory import usable_megabytes
cores: all
show-failed-logs: true
# Jobs start only while their requests fit.
resources:
  mem_mb: ?usable_megabytes()
