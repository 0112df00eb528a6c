# Both ROMs, the maps between neighbours, and the model.


rule extend_maps:
    """Kept maps, at the new rows too."""
    input:
        train=TRAIN,
        maps=MAPS,
        note=NOTE,
    output:
        EXTENDED,
    log:
        out("logs/extend_maps.log"),
    localrule: True
    conda:
        "../../envs/analysis.yaml"
    resources:
        **needs(copies=1, minutes=1),
    script:
        "../../scripts/run_step.py"


rule register_neighbours:
    input:
        **CHOICES,
        train=TRAIN,
        geometry=GEOMETRY,
    output:
        PAIRS,
    log:
        out("logs/register_neighbours.log"),
    conda:
        "../../envs/analysis.yaml"
    resources:
        **needs(copies=5, minutes=30),
    params:
        settings=reads("register_neighbours"),
    script:
        "../../scripts/run_step.py"


rule map_part:
    input:
        train=TRAIN,
        geometry=GEOMETRY,
        maps=EXTENDED if KEPT else MAPS,
    output:
        out("snapshots/mapped/{part}.nc"),
    log:
        out("logs/map_part/{part}.log"),
    conda:
        "../../envs/analysis.yaml"
    threads: threads_on_large
    resources:
        **needs(copies=1, minutes=2 / max(len(PARTS["train"]), 1), mapped=1.5),
    params:
        settings=reads("map_part"),
        among=len(PARTS["train"]),
    script:
        "../../scripts/run_step.py"


rule map_snapshots:
    input:
        **in_parts(rules.map_part, "train"),
        train=TRAIN,
        geometry=GEOMETRY,
        maps=EXTENDED if KEPT else MAPS,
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
        maps=EXTENDED if KEPT else MAPS,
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
