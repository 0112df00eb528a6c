# An animation of both ROMs' predictions, as one parameter sweeps its range.


rule draw_sweep:
    input:
        train=TRAIN,
        linear=LINEAR,
        model=MODEL,
    output:
        report(out("figures/sweep.gif"), caption="../report/sweep.rst", category="Accuracy", labels={"figure": "sweep"}),
    log:
        out("logs/draw_sweep.log"),
    localrule: SMALL
    conda:
        "../../envs/analysis.yaml"
    resources:
        **needs(copies=3, minutes=3),
    params:
        **SENSOR | {"sensor": SETTINGS.animation.field or SETTINGS.sensor},
        parameter=SETTINGS.animation.parameter,
        at=SETTINGS.animation.at,
    script:
        "../../scripts/draw_sweep.py"
