# The parametric map, both ROMs, and the model.


rule regress_maps:
    input:
        **PROBLEM,
        train=TRAIN,
        sweep=JOINT if IS_JOINT else last_sweep,
    output:
        MAPS,
    log:
        out("logs/regress_maps.log"),
    localrule: SMALL
    conda:
        "../../envs/analysis.yaml"
    resources:
        **needs(copies=2, minutes=1),
    params:
        **DESIGN,
        settings=reads("regress_maps"),
    script:
        "../../scripts/run_step.py"


rule map_snapshots:
    input:
        train=TRAIN,
        geometry=GEOMETRY,
        maps=MAPS,
    output:
        MAPPED,
    log:
        out("logs/map_snapshots.log"),
    localrule: SMALL
    conda:
        "../../envs/analysis.yaml"
    threads: threads_on_large
    resources:
        **needs(copies=1, minutes=2, mapped=1.5),
    params:
        settings=reads("map_snapshots"),
    script:
        "../../scripts/run_step.py"


rule fit_linear_rom:
    input:
        train=TRAIN,
    output:
        LINEAR,
    log:
        out("logs/fit_linear_rom.log"),
    localrule: SMALL
    conda:
        "../../envs/analysis.yaml"
    resources:
        **needs(copies=3, minutes=1),
    params:
        settings=reads("fit_linear_rom"),
    script:
        "../../scripts/run_step.py"


rule fit_registered_rom:
    input:
        mapped=MAPPED,
        train=TRAIN,
    output:
        REGISTERED,
    log:
        out("logs/fit_registered_rom.log"),
    localrule: SMALL
    conda:
        "../../envs/analysis.yaml"
    resources:
        **needs(copies=3, minutes=1),
    params:
        settings=reads("fit_registered_rom"),
    script:
        "../../scripts/run_step.py"


rule assemble_model:
    input:
        unpack(pair_maps),
        **CHOICES,
        train=TRAIN,
        geometry=GEOMETRY,
        maps=MAPS,
        mapped=REGISTERED,
        linear=LINEAR,
    output:
        MODEL,
    log:
        out("logs/assemble_model.log"),
    localrule: SMALL
    conda:
        "../../envs/analysis.yaml"
    threads: threads_on_large
    resources:
        **needs(copies=5, minutes=5),
    params:
        settings=reads("assemble_model"),
    script:
        "../../scripts/run_step.py"
