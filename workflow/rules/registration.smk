# Sensors, landmarks, Algorithm 1, and the joint alignment.


rule build_sensors:
    input:
        train=TRAIN,
        geometry=GEOMETRY,
    output:
        SENSORS,
    log:
        out("logs/build_sensors.log"),
    benchmark:
        out("benchmarks/build_sensors.tsv")
    localrule: SMALL
    conda:
        "../../envs/analysis.yaml"
    resources:
        **needs(copies=1.5, minutes=1),
    params:
        sensor=SENSOR,
        divisions=SETTINGS.sensor_mesh,
    script:
        "../../scripts/build_sensors.py"


rule find_landmarks:
    input:
        train=TRAIN,
    output:
        LANDMARKS,
    log:
        out("logs/find_landmarks.log"),
    benchmark:
        out("benchmarks/find_landmarks.tsv")
    localrule: SMALL
    conda:
        "../../envs/analysis.yaml"
    resources:
        **needs(copies=1.5, minutes=1),
    params:
        detectors=PLAIN["landmarks"],
        template=PLAN.templates[0],
        gamma=SETTINGS.gamma,
    script:
        "../../scripts/find_landmarks.py"


rule register_first_sweep:
    """Register in the whole displacement space. A job waits only for those that hold its warm starts."""
    input:
        **PROBLEM,
        warm_starts=lambda wildcards: registrations(1, PLAN.warm_start_jobs(int(wildcards.job))),
    output:
        out("registration/sweep1/job{job}.nc"),
    log:
        out("logs/register_first_sweep/{job}.log"),
    benchmark:
        out("benchmarks/register_first_sweep/{job}.tsv")
    conda:
        "../../envs/analysis.yaml"
    resources:
        **needs(copies=2, minutes=30 * share(1)),
    params:
        templates=PLAN.templates,
        settings=TERMS,
        solver=PLAIN["solver"],
        parameters=PLAN.unit_parameters.tolist(),
        batch=lambda wildcards: PLAN.batches(1)[int(wildcards.job)],
    script:
        "../../scripts/register_first_sweep.py"


checkpoint compress_maps:
    """POD of the maps. Its targets decide whether another sweep follows."""
    input:
        registrations=lambda wildcards: registrations(int(wildcards.sweep)),
        choices=CHOICES,
    output:
        SWEEP,
    log:
        out("logs/compress_maps/{sweep}.log"),
    benchmark:
        out("benchmarks/compress_maps/{sweep}.tsv")
    localrule: True
    conda:
        "../../envs/analysis.yaml"
    resources:
        **needs(copies=2, minutes=1),
    params:
        settings={"greedy": pick("greedy", "tol_pod")},
    script:
        "../../scripts/compress_maps.py"


rule enrich_templates:
    input:
        **PROBLEM,
        sweep=lambda wildcards: sweep_file(SWEEP, int(wildcards.later) - 1),
        previous=lambda wildcards: [sweep_file(TEMPLATES, int(wildcards.later) - 1)] if wildcards.later != "2" else [],
    output:
        TEMPLATES,
    log:
        out("logs/enrich_templates/{later}.log"),
    benchmark:
        out("benchmarks/enrich_templates/{later}.tsv")
    localrule: SMALL
    conda:
        "../../envs/analysis.yaml"
    resources:
        **needs(copies=2, minutes=1),
    params:
        templates=PLAN.templates,
        settings=TERMS,
    script:
        "../../scripts/enrich_templates.py"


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
    benchmark:
        out("benchmarks/register_later_sweep/{later}-{job}.tsv")
    conda:
        "../../envs/analysis.yaml"
    resources:
        **needs(copies=2, minutes=30 * share(2)),
    params:
        templates=PLAN.templates,
        settings=TERMS,
        solver=PLAIN["solver"],
        batch=lambda wildcards: PLAN.batches(int(wildcards.later))[int(wildcards.job)],
    script:
        "../../scripts/register_later_sweep.py"


rule align_jointly:
    input:
        **PROBLEM,
        train=TRAIN,
        sweep=last_sweep,
    output:
        JOINT,
    log:
        out("logs/align_jointly.log"),
    benchmark:
        out("benchmarks/align_jointly.tsv")
    conda:
        "../../envs/analysis.yaml"
    resources:
        **needs(copies=2.5, minutes=10),
    params:
        templates=PLAN.templates,
        settings=TERMS | {"joint": PLAIN["joint"]},
    script:
        "../../scripts/align_jointly.py"
