# Sensors, landmarks, Algorithm 1, the joint alignment, and the maps between neighbours.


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


rule find_landmarks:
    input:
        train=TRAIN,
    output:
        LANDMARKS,
    log:
        out("logs/find_landmarks.log"),
    localrule: SMALL
    conda:
        "../../envs/analysis.yaml"
    resources:
        **needs(copies=1.5, minutes=1),
    params:
        settings=reads("find_landmarks"),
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
