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
    conda:
        "../../envs/analysis.yaml"
    resources:
        mem_mb=memory(2),
        runtime=10,
    params:
        sensor=SENSOR,
        periodic=PLAIN["snapshots"]["periodic"],
        polytope=PLAIN["polytope"],
        psi=PLAIN["psi"],
    script:
        "../../scripts/build_geometry.py"
