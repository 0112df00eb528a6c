import json
from pathlib import Path

import matplotlib

from compomap.io.text import write_json
from compomap.jobs import start_job
from compomap.report import style
from compomap.report.learning import gather_curves, learning_curve

show = start_job(snakemake)
curves = gather_curves([json.loads(Path(path).read_text(encoding="utf-8")) for path in snakemake.input])
write_json(snakemake.output.curves, curves)
with matplotlib.rc_context(style.STYLE):
    style.save(learning_curve(curves), snakemake.output.pictures)
show(curves["verdict"])
