# The polytope and Psi.


rule build_geometry:
    input:
        train=TRAIN,
    output:
        GEOMETRY,
    log:
        out("logs/build_geometry.log"),
    localrule: SMALL
    conda:
        "../../envs/analysis.yaml"
    resources:
        **needs(copies=2, minutes=2),
    params:
        settings=reads("build_geometry"),
    script:
        "../../scripts/run_step.py"
