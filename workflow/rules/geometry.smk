# The polytope and Psi.


rule build_geometry:
    input:
        train=TRAIN,
    output:
        GEOMETRY,
    log:
        out("logs/build_geometry.log"),
    benchmark:
        out("benchmarks/build_geometry.tsv")
    localrule: SMALL
    conda:
        "../../envs/analysis.yaml"
    resources:
        **needs(copies=2, minutes=2),
    params:
        sensor=SENSOR,
        periodic=PLAIN["snapshots"]["periodic"],
        polytope=PLAIN["polytope"],
        psi=PLAIN["psi"],
    script:
        "../../scripts/build_geometry.py"
