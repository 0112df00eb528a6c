"""Pack the wake's runs as the repository ships them."""

from pathlib import Path

from compomap.cases.shipping import pack_runs
from compomap.runner.jobs import running

with running(snakemake):
    pack_runs(
        snakemake.input, **snakemake.params, packed=Path(snakemake.output.packed), table=Path(snakemake.output.table)
    )
