# Errors on the test snapshots, the quality of the maps, and the summary.


rule score_part:
    input:
        rom=lambda wildcards: LINEAR if wildcards.rom == "linear" else MODEL,
        train=TRAIN,
        test=TEST,
    output:
        out("scores/parts/{rom}-{part}.nc"),
    log:
        out("logs/score_part/{rom}-{part}.log"),
    conda:
        "../../envs/analysis.yaml"
    threads: threads_on_large
    resources:
        **needs(copies=1.5, minutes=2 / max(len(PARTS["test"]), 1)),
    params:
        among=len(PARTS["test"]),
    script:
        "../../scripts/run_step.py"


rule measure_errors:
    input:
        unpack(lambda wildcards: in_parts(rules.score_part, "test", rom=wildcards.rom)),
        rom=lambda wildcards: LINEAR if wildcards.rom == "linear" else MODEL,
        train=TRAIN,
        test=TEST,
    output:
        out("scores/errors_{rom}.nc"),
    log:
        out("logs/measure_errors/{rom}.log"),
    localrule: SMALL
    conda:
        "../../envs/analysis.yaml"
    threads: threads_on_large
    resources:
        **needs(copies=1.5, minutes=2),
    script:
        "../../scripts/run_step.py"


rule score_paper_method:
    """The whole method once more, in one job, as the paper has it."""
    input:
        train=TRAIN,
        test=TEST,
    output:
        out("scores/errors_paper.nc"),
    log:
        out("logs/score_paper_method.log"),
    conda:
        "../../envs/analysis.yaml"
    resources:
        **needs(copies=2, minutes=20, mapped=3),
    params:
        settings=reads("score_paper_method"),
    script:
        "../../scripts/run_step.py"


rule measure_maps:
    input:
        **{split: out(f"snapshots/{split}.nc") for split in RUNS if RUNS[split].files and SETTINGS.snapshots.shape},
        rom=MODEL,
    output:
        QUALITY,
    log:
        out("logs/measure_maps.log"),
    localrule: SMALL
    conda:
        "../../envs/analysis.yaml"
    threads: threads_on_large
    resources:
        **needs(copies=1.5, minutes=1),
    params:
        train=RUNS["train"].parameters.tolist(),
        test=RUNS["test"].parameters.tolist(),
    script:
        "../../scripts/run_step.py"


rule summarise_run:
    input:
        **{"note": NOTE} if KEPT else {},
        **{"joint": JOINT} if IS_JOINT else {},
        **{"test": TEST} if RUNS["test"].files else {},
        **CHOICES,
        train=TRAIN,
        geometry=GEOMETRY,
        sweeps=sweeps,
        errors=list(ERRORS.values()),
        quality=QUALITY,
        linear=LINEAR,
        model=MODEL,
    output:
        SUMMARY,
    log:
        out("logs/summarise_run.log"),
    localrule: SMALL
    conda:
        "../../envs/analysis.yaml"
    threads: threads_on_large
    resources:
        **needs(copies=2, minutes=2),
    params:
        settings=reads("summarise_run"),
        sources=list(RUNS["train"].sources),
    script:
        "../../scripts/summarise_run.py"
