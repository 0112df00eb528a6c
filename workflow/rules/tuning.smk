# Settings compared on held-out training snapshots. The default target depends on choose_settings alone.


rule choose_settings:
    """Whatever the config leaves open."""
    input:
        train=TRAIN,
        geometry=GEOMETRY,
    output:
        out("choices.json"),
    log:
        out("logs/choose_settings.log"),
    benchmark:
        out("benchmarks/choose_settings.tsv")
    conda:
        "../../envs/analysis.yaml"
    resources:
        **needs(copies=6, minutes=60),
    params:
        settings=METHOD,
    script:
        "../../scripts/choose_settings.py"


use rule choose_settings as choose_anew with:
    output:
        out("chosen_anew.json"),
    log:
        out("logs/choose_anew.log"),
    benchmark:
        out("benchmarks/choose_anew.tsv")
    params:
        settings=overlay(METHOD, dict.fromkeys(CHOSEN)),


rule validate_settings:
    input:
        train=TRAIN,
    output:
        out("tuning/candidate{candidate}-{fold}.nc"),
    log:
        out("logs/validate_settings/{candidate}-{fold}.log"),
    benchmark:
        out("benchmarks/validate_settings/{candidate}-{fold}.tsv")
    conda:
        "../../envs/analysis.yaml"
    resources:
        **needs(copies=2, minutes=20, mapped=3),
    params:
        settings=lambda wildcards: CANDIDATES[int(wildcards.candidate)][1].plain(),
    script:
        "../../scripts/validate_settings.py"


rule rank_settings:
    input:
        expand(rules.validate_settings.output, candidate=range(len(CANDIDATES)), fold=range(SETTINGS.tuning.splits)),
    output:
        out("tuning.json"),
    log:
        out("logs/rank_settings.log"),
    benchmark:
        out("benchmarks/rank_settings.tsv")
    localrule: True
    conda:
        "../../envs/analysis.yaml"
    resources:
        **needs(copies=1, minutes=1),
    params:
        candidates=[changes for changes, _ in CANDIDATES],
        splits=SETTINGS.tuning.splits,
    script:
        "../../scripts/rank_settings.py"
