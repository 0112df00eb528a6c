"""Read the inputs, call the step that has the rule's name, and write its result.

Here and in the other scripts the imports stand in the block, since a worker that has them loaded may take it over.
"""

from compomap.runner.jobs import running

with running(snakemake, __file__) as job:
    from compomap.runner.calls import run_step

    run_step(job)
