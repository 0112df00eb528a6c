"""The jobs of the design loop."""

from pathlib import Path

from compomap.cases.config import Config
from compomap.io.store.json_files import read_json, write_json
from compomap.runner.jobs import running
from compomap.study.simulating import simulate

with running(snakemake):
    settings, files, output = Config.model_validate(snakemake.config), snakemake.input, Path(snakemake.output[0])
    if snakemake.rule == "simulate":
        parameters = read_json(Path(files[0]))["next"][snakemake.wildcards.run]
        write_json(output, simulate(settings.simulate, parameters, output.with_suffix("")))
    else:
        from compomap.report import adaptation

        if snakemake.rule == "plan_round":
            adaptation.plan_round(settings, settings.simulate, files.notes, output)
        else:
            adaptation.finish(settings.simulate, files.notes, files.rounds, dict(snakemake.output.items()))
