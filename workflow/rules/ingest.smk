# From the files of the run table to snapshot sets. The test set is read apart, and only to be scored.
# The hashes of the files are among the params, so their content decides on a rerun, and not their time.


rule ingest_snapshots:
    input:
        snapshot_files,
        unpack(lambda wildcards: {"train": TRAIN} if SETTINGS.snapshots.shape and wildcards.split == "test" else {}),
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
    script:
        "../../scripts/run_step.py"
