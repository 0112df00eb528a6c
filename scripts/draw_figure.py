"""Draw the figure of the rule draw_<name>."""

from compomap.runner.jobs import running

with running(snakemake, __file__) as job:
    from compomap.report.figures import catalogue, style
    from compomap.runner.calls import call

    style.draw(lambda: call(catalogue.FIGURES[job.rule.removeprefix("draw_")], job), job.outputs)
