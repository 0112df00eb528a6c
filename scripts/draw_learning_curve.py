"""Join the points of the learning curve, and draw it."""

from compomap.runner.jobs import running

with running(snakemake, __file__) as job:
    from compomap.io.store.json_files import write_json
    from compomap.report.figures import learning, style
    from compomap.runner.calls import call

    curves = call(learning.gather_curves, job)
    write_json(job.outputs[0], curves)
    style.draw(lambda: learning.learning_curve(curves), job.outputs[1:])
    job.show(curves["verdict"])
