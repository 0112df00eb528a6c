"""Animate both ROMs along one parameter."""

from compomap.runner.jobs import running

with running(snakemake, __file__) as job:
    from compomap.io.store.files import read_named
    from compomap.report.figures.animation import animate
    from compomap.report.figures.scan import predict_scan
    from compomap.report.views import Views

    files, walls = read_named(job.inputs), job.params["walls"]
    sensor, gamma, parameter = (job.params[name] for name in ("sensor", "gamma", "parameter"))
    scan = predict_scan(**files, sensor=sensor, gamma=gamma, parameter=parameter, at=job.params["at"])
    animate(scan, Views(files["train"], sensor, gamma, walls), files["model"].reference, job.outputs[0])
