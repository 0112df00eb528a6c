# From the snapshots to the parametric map. A run that keeps earlier maps has none of these rules.


rule build_geometry:
    input:
        train=TRAIN,
    output:
        GEOMETRY,
    log:
        out("logs/build_geometry.log"),
    priority: 1  # until it has run, `compomap run` holds its result in memory
    localrule: SMALL
    conda:
        "../../envs/analysis.yaml"
    resources:
        **needs(copies=2, minutes=2),
    params:
        settings=reads("build_geometry"),
    script:
        "../../scripts/run_step.py"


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


rule build_sensors:
    input:
        **CHOICES if SETTINGS.kind != "compositional" else {},
        train=TRAIN,
        geometry=GEOMETRY,
    output:
        SENSORS,
    log:
        out("logs/build_sensors.log"),
    localrule: SMALL
    conda:
        "../../envs/analysis.yaml"
    resources:
        **needs(copies=1.5, minutes=1),
    params:
        settings=reads("build_sensors"),
    script:
        "../../scripts/run_step.py"


rule register_first_sweep:
    """Register in the whole displacement space. A job waits only for those that hold its warm starts."""
    input:
        **PROBLEM,
        warm_starts=lambda wildcards: registrations(1, PLAN.warm_start_jobs(int(wildcards.job))),
    output:
        out("registration/sweep1/job{job}.nc"),
    log:
        out("logs/register_first_sweep/{job}.log"),
    conda:
        "../../envs/analysis.yaml"
    resources:
        **needs(copies=2, minutes=30 * share(1)),
    params:
        **DESIGN,
        settings=reads("register_first_sweep"),
        batch=lambda wildcards: PLAN.batches(1)[int(wildcards.job)],
    script:
        "../../scripts/run_step.py"


checkpoint compress_maps:
    """POD of the maps. Its targets decide whether another sweep follows."""
    input:
        **CHOICES,
        batches=lambda wildcards: registrations(int(wildcards.sweep)),
    output:
        SWEEP,
    log:
        out("logs/compress_maps/{sweep}.log"),
    localrule: True
    conda:
        "../../envs/analysis.yaml"
    resources:
        **needs(copies=2, minutes=1),
    params:
        settings=reads("compress_maps"),
    script:
        "../../scripts/run_step.py"


rule enrich_templates:
    input:
        unpack(previous_templates),
        **PROBLEM,
        sweep=lambda wildcards: sweep_file(SWEEP, int(wildcards.later) - 1),
    output:
        TEMPLATES,
    log:
        out("logs/enrich_templates/{later}.log"),
    localrule: SMALL
    conda:
        "../../envs/analysis.yaml"
    resources:
        **needs(copies=2, minutes=1),
    params:
        **DESIGN,
        settings=reads("enrich_templates"),
    script:
        "../../scripts/run_step.py"


rule register_later_sweep:
    """Register in the modes of the sweep before."""
    input:
        **PROBLEM,
        previous=lambda wildcards: sweep_file(SWEEP, int(wildcards.later) - 1),
        templates=TEMPLATES,
    output:
        out("registration/sweep{later}/job{job}.nc"),
    log:
        out("logs/register_later_sweep/{later}-{job}.log"),
    conda:
        "../../envs/analysis.yaml"
    resources:
        **needs(copies=2, minutes=30 * share(2)),
    params:
        **DESIGN,
        settings=reads("register_later_sweep"),
        batch=lambda wildcards: PLAN.batches(int(wildcards.later))[int(wildcards.job)],
    script:
        "../../scripts/run_step.py"


rule align_jointly:
    input:
        **PROBLEM,
        train=TRAIN,
        sweep=last_sweep,
    output:
        JOINT,
    log:
        out("logs/align_jointly.log"),
    conda:
        "../../envs/analysis.yaml"
    threads: threads_on_large
    resources:
        **needs(copies=2.5, minutes=10),
    params:
        **DESIGN,
        settings=reads("align_jointly"),
    script:
        "../../scripts/run_step.py"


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


rule note_registration:
    """What the maps have seen. Its provenance lets a later run tell that their files are unchanged."""
    input:
        [GEOMETRY, MAPS, *CHOICES.values(), *[JOINT] * IS_JOINT],
        sweeps,
        train=TRAIN,
    output:
        NOTE,
    log:
        out("logs/note_registration.log"),
    localrule: True
    conda:
        "../../envs/analysis.yaml"
    resources:
        **needs(copies=1, minutes=1),
    params:
        settings=reads("note_registration"),
        marks=lambda wildcards: marks_of(PLAN),
    script:
        "../../scripts/run_step.py"
