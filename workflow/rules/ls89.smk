# The high-fidelity data of the LS89 study. The default target does not depend on these rules.

from compomap.cases.ls89.numbering import number_solves
from compomap.cases.ls89.passage import study_parameters

CASE = SETTINGS.ls89
CASE_PARAMETERS = study_parameters([CASE.pitch, CASE.mach], CASE.grid, CASE.tests, CASE.seed).tolist()
SOLVES = number_solves(CASE_PARAMETERS, Path(out("hf/restarts")))
RESTARTS = expand(out("hf/restarts/{run}.dat"), run=SOLVES)


rule mesh_cascade:
    input:
        blade=ROOT / "resources/ls89/blade.json",
    output:
        out("hf/mesh.su2"),
    log:
        out("logs/mesh_cascade.log"),
    benchmark:
        out("benchmarks/mesh_cascade.tsv")
    conda:
        "../../envs/su2.yaml"
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        coarsening=CASE.coarsening,
    script:
        "../../scripts/mesh_cascade.py"


rule solve_flow:
    input:
        mesh=rules.mesh_cascade.output[0],
    output:
        out("hf/restarts/{run}.dat"),
        note=out("hf/restarts/{run}.json"),
    log:
        out("logs/solve_flow/{run}.log"),
    benchmark:
        out("benchmarks/solve_flow/{run}.tsv")
    conda:
        "../../envs/su2.yaml"
    resources:
        mem_mb=1000,
        runtime=30,
    params:
        mu=lambda wildcards: CASE_PARAMETERS[SOLVES.index(int(wildcards.run))],
        residual=CASE.residual,
        iterations=CASE.iterations,
    script:
        "../../scripts/solve_flow.py"


rule pack_snapshots:
    input:
        mesh=rules.mesh_cascade.output[0],
        restarts=RESTARTS,
    output:
        packed=out("hf/snapshots.nc"),
        table=out("hf/runs.csv"),
    log:
        out("logs/pack_snapshots.log"),
    benchmark:
        out("benchmarks/pack_snapshots.tsv")
    conda:
        "../../envs/analysis.yaml"
    resources:
        mem_mb=memory(8),
        runtime=10,
    params:
        parameters=CASE_PARAMETERS,
        tests=CASE.tests,
    script:
        "../../scripts/pack_snapshots.py"
