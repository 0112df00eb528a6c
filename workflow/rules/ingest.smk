# From the files of the run table to snapshot sets. The test set is read apart, and only to be scored.
# Each file is parsed once. What it held stays in snapshots/{split}.parsed/, which as an output would be wiped.


rule ingest_snapshots:
    input:
        lambda wildcards: PLAN.inputs(RUNS[wildcards.split]),
    output:
        out("snapshots/{split}.nc"),
    log:
        out("logs/ingest_snapshots/{split}.log"),
    benchmark:
        out("benchmarks/ingest_snapshots/{split}.tsv")
    localrule: SMALL
    conda:
        "../../envs/analysis.yaml"
    resources:
        **needs(copies=4, minutes=5),
    params:
        runs=lambda wildcards: RUNS[wildcards.split].plain(),
        stamps=lambda wildcards: PLAN.stamps(RUNS[wildcards.split]),
        source=pick("snapshots", "mesh", "fields"),
    script:
        "../../scripts/ingest_snapshots.py"
