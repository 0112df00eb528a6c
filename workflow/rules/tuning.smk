# Settings compared on held-out training snapshots. The default rule depends on choose_settings alone.


rule choose_settings:
    """Whatever the config leaves open."""
    input:
        train=TRAIN,
        geometry=GEOMETRY,
    output:
        out("choices.json"),
    log:
        out("logs/choose_settings.log"),
    conda:
        "../../envs/analysis.yaml"
    threads: threads_on_large
    resources:
        **needs(copies=6, minutes=60),
    params:
        settings=reads("choose_settings"),
    script:
        "../../scripts/run_step.py"


use rule choose_settings as choose_anew with:
    output:
        out("chosen_anew.json"),
    log:
        out("logs/choose_anew.log"),
    params:
        settings=reads("choose_anew"),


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
