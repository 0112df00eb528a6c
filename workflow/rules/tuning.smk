# Settings compared on held-out training snapshots.


rule choose_anew:
    """Whatever can be chosen, though the config gives it."""
    input:
        train=TRAIN,
        geometry=GEOMETRY,
    output:
        out("chosen_anew.json"),
    log:
        out("logs/choose_anew.log"),
    conda:
        "../../envs/analysis.yaml"
    threads: threads_on_large
    resources:
        **needs(copies=6, minutes=60),
    params:
        settings=reads("choose_anew"),
    script:
        "../../scripts/run_step.py"


rule validate_settings:
    input:
        train=TRAIN,
    output:
        out("tuning/candidate{candidate}-{holdout}.json"),
    log:
        out("logs/validate_settings/{candidate}-{holdout}.log"),
    conda:
        "../../envs/analysis.yaml"
    resources:
        **needs(copies=2, minutes=20, mapped=3),
    params:
        settings=reads("validate_settings"),
        changes=lambda wildcards: CANDIDATES[int(wildcards.candidate)],
    script:
        "../../scripts/run_step.py"


rule rank_settings:
    input:
        validations=expand(
            rules.validate_settings.output, candidate=range(len(CANDIDATES)), holdout=range(SETTINGS.tuning.splits)
        ),
    output:
        out("tuning.json"),
    log:
        out("logs/rank_settings.log"),
    localrule: True
    conda:
        "../../envs/analysis.yaml"
    resources:
        **needs(copies=1, minutes=1),
    params:
        candidates=CANDIDATES,
    script:
        "../../scripts/run_step.py"
