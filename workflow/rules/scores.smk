# Errors on the test snapshots or by cross-validation, the quality of the maps, and the summary.


if RUNS["test"].files:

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
        localrule: SMALL
        conda:
            "../../envs/analysis.yaml"
        resources:
            **needs(copies=1.5, minutes=2),
        script:
            "../../scripts/measure_errors.py"

else:

    rule cross_validate:
        input:
            train=TRAIN,
            geometry=GEOMETRY,
            choices=CHOICES,
        output:
            out("scores/split{fold}_linear.nc"),
            out("scores/split{fold}_registered.nc"),
        log:
            out("logs/cross_validate/{fold}.log"),
        benchmark:
            out("benchmarks/cross_validate/{fold}.tsv")
        conda:
            "../../envs/analysis.yaml"
        resources:
            **needs(copies=2, minutes=20, mapped=3),
        params:
            settings=METHOD,
        script:
            "../../scripts/cross_validate.py"

    rule gather_errors:
        input:
            [out(f"scores/split{fold}_{{rom}}.nc") for fold in range(PLAN.splits)],
        output:
            out("scores/errors_{rom}.nc"),
        log:
            out("logs/gather_errors/{rom}.log"),
        benchmark:
            out("benchmarks/gather_errors/{rom}.tsv")
        localrule: True
        conda:
            "../../envs/analysis.yaml"
        resources:
            **needs(copies=1, minutes=1),
        script:
            "../../scripts/gather_errors.py"


rule score_paper_method:
    """The whole method once more, in one job, as the paper has it."""
    input:
        train=TRAIN,
        test=TEST,
    output:
        out("scores/errors_paper.nc"),
    log:
        out("logs/score_paper_method.log"),
    benchmark:
        out("benchmarks/score_paper_method.tsv")
    conda:
        "../../envs/analysis.yaml"
    resources:
        **needs(copies=2, minutes=20, mapped=3),
    params:
        settings=SETTINGS.by_the_paper().plain(),
    script:
        "../../scripts/score_paper_method.py"


rule measure_maps:
    input:
        model=MODEL,
    output:
        QUALITY,
    log:
        out("logs/measure_maps.log"),
    benchmark:
        out("benchmarks/measure_maps.tsv")
    localrule: SMALL
    conda:
        "../../envs/analysis.yaml"
    resources:
        **needs(copies=1.5, minutes=1),
    params:
        train=RUNS["train"].parameters.tolist(),
        test=RUNS["test"].parameters.tolist(),
    script:
        "../../scripts/measure_maps.py"


rule summarise_run:
    input:
        **ERRORS,
        **{"test": TEST} if RUNS["test"].files else {},
        choices=CHOICES,
        train=TRAIN,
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
    localrule: SMALL
    conda:
        "../../envs/analysis.yaml"
    resources:
        **needs(copies=2, minutes=2),
    params:
        settings=METHOD,
    script:
        "../../scripts/summarise_run.py"
