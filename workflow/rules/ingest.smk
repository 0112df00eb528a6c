# From the files of the run table to snapshot sets and landmarks. The test set is read apart, and only to be scored.
# The hashes of the files are among the params, so their content decides on a rerun, and not their time.


rule read_part:
    """On a cluster, some of the files of a large set."""
    input:
        lambda wildcards: [ancient(file) for file in contents_of_part(wildcards) if RESERVED.isdisjoint(file)],
    output:
        out("snapshots/read/{split}-{part}.nc"),
    log:
        out("logs/read_part/{split}-{part}.log"),
    conda:
        "../../envs/analysis.yaml"
    resources:
        **needs(copies=10, minutes=5, snapshots=1),
    params:
        settings=reads("read_part"),
        files=lambda wildcards: list(files_of_part(wildcards)),
        contents=contents_of_part,
    script:
        "../../scripts/run_step.py"


rule match_shape:
    """Where each shape in space has its own mesh: the reference's, morphed onto one of them, with its fields."""
    input:
        lambda wildcards: [ancient(file) for file in contents_of_pair(wildcards) if RESERVED.isdisjoint(file)],
    output:
        out("snapshots/matched/{shape}.nc"),
    log:
        out("logs/match_shape/{shape}.log"),
    conda:
        "../../envs/analysis.yaml"
    resources:
        **needs(copies=30, minutes=30, snapshots=2),
    params:
        settings=reads("match_shape"),
        files=lambda wildcards: [RUNS["train"].files[row] for row in pair_of(wildcards)],
        meshes=lambda wildcards: [MESHES[row] for row in pair_of(wildcards)],
        contents=contents_of_pair,
    script:
        "../../scripts/run_step.py"


rule ingest_snapshots:
    input:
        snapshot_files,
        unpack(beside_the_files),
    output:
        out("snapshots/{split}.nc"),
    log:
        out("logs/ingest_snapshots/{split}.log"),
    priority: 1
    localrule: SMALL
    conda:
        "../../envs/analysis.yaml"
    resources:
        **needs(copies=4, minutes=5),
    params:
        settings=reads("ingest_snapshots"),
        runs=lambda wildcards: RUNS[wildcards.split].plain(),
        contents=lambda wildcards: PLAN.contents[wildcards.split],
        reference=REFERENCE,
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
