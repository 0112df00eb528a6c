# Errors on the test snapshots, the quality of the maps, and the summary.


rule measure_errors:
    input:
        unpack(rom_to_score),
        train=TRAIN,
        test=TEST,
    output:
        out("scores/errors_{rom}.nc"),
    log:
        out("logs/measure_errors/{rom}.log"),
    benchmark:
        out("benchmarks/measure_errors/{rom}.tsv")
    conda:
        "../../envs/analysis.yaml"
    resources:
        mem_mb=memory(3),
        runtime=10,
    script:
        "../../scripts/measure_errors.py"


rule measure_maps:
    input:
        model=MODEL,
    output:
        QUALITY,
    log:
        out("logs/measure_maps.log"),
    benchmark:
        out("benchmarks/measure_maps.tsv")
    conda:
        "../../envs/analysis.yaml"
    resources:
        mem_mb=memory(3),
        runtime=10,
    params:
        train=RUNS["train"].parameters.tolist(),
        test=RUNS["test"].parameters.tolist(),
    script:
        "../../scripts/measure_maps.py"


rule summarise_run:
    input:
        **ERRORS,
        geometry=GEOMETRY,
        sweeps=sweeps,
        quality=QUALITY,
        linear=LINEAR,
        model=MODEL,
    output:
        SUMMARY,
    log:
        out("logs/summarise_run.log"),
    benchmark:
        out("benchmarks/summarise_run.tsv")
    conda:
        "../../envs/analysis.yaml"
    resources:
        mem_mb=memory(3),
        runtime=10,
    params:
        settings=METHOD,
    script:
        "../../scripts/summarise_run.py"
