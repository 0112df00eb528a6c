"""Write summary.json."""

from compomap.runner.jobs import running

with running(snakemake, __file__) as job:
    from compomap.io.store.json_files import write_json
    from compomap.report.summary import summarise_run
    from compomap.runner.calls import call

    write_json(job.outputs[0], call(summarise_run, job))
