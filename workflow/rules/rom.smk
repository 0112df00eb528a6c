# The parametric map, both ROMs, and the model.


rule regress_maps:
    input:
        geometry=GEOMETRY,
        sweep=last_sweep if SETTINGS.joint.degree == 0 else JOINT,
        choices=CHOICES,
    output:
        MAPS,
    log:
        out("logs/regress_maps.log"),
    benchmark:
        out("benchmarks/regress_maps.tsv")
    localrule: SMALL
    conda:
        "../../envs/analysis.yaml"
    resources:
        **needs(copies=4, minutes=1),
    params:
        parameters=PLAN.unit_parameters.tolist(),
        settings={"polytope": pick("polytope", "layers")},
        maps=PLAIN["maps"],
        seed=SETTINGS.seed,
    script:
        "../../scripts/regress_maps.py"


rule map_snapshots:
    input:
        train=TRAIN,
        geometry=GEOMETRY,
        maps=MAPS,
    output:
        MAPPED,
    log:
        out("logs/map_snapshots.log"),
    benchmark:
        out("benchmarks/map_snapshots.tsv")
    localrule: SMALL
    conda:
        "../../envs/analysis.yaml"
    resources:
        **needs(copies=1, minutes=2, mapped=1.5),
    params:
        **pick("rom", "refinement", "order"),
    script:
        "../../scripts/map_snapshots.py"


rule fit_linear_rom:
    input:
        snapshots=TRAIN,
    output:
        LINEAR,
    log:
        out("logs/fit_linear_rom.log"),
    benchmark:
        out("benchmarks/fit_linear_rom.tsv")
    localrule: SMALL
    conda:
        "../../envs/analysis.yaml"
    resources:
        **needs(copies=3, minutes=1),
    script:
        "../../scripts/fit_rom.py"


rule fit_registered_rom:
    input:
        snapshots=MAPPED,
    output:
        REGISTERED,
    log:
        out("logs/fit_registered_rom.log"),
    benchmark:
        out("benchmarks/fit_registered_rom.tsv")
    localrule: SMALL
    conda:
        "../../envs/analysis.yaml"
    resources:
        **needs(copies=3, minutes=1),
    params:
        r_min=SETTINGS.rom.r_min,
        kernel=SETTINGS.rom.kernel,
        modes=SETTINGS.rom.modes,
        seed=SETTINGS.seed,
    script:
        "../../scripts/fit_rom.py"


rule assemble_model:
    input:
        **{"linear": LINEAR} if SETTINGS.rom.blend else {},
        choices=CHOICES,
        train=TRAIN,
        geometry=GEOMETRY,
        maps=MAPS,
        mapped=REGISTERED,
    output:
        MODEL,
    log:
        out("logs/assemble_model.log"),
    benchmark:
        out("benchmarks/assemble_model.tsv")
    localrule: SMALL
    conda:
        "../../envs/analysis.yaml"
    resources:
        **needs(copies=2, minutes=2),
    params:
        rom=pick("rom", "refinement", "order"),
        landmarks=PLAIN["landmarks"],
        gamma=SETTINGS.gamma,
    script:
        "../../scripts/assemble_model.py"
