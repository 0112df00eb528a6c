# The high-fidelity data of the wake study. The default target does not depend on these rules.

from compomap.cases.design import study_parameters

WAKE = SETTINGS.wake
WAKE_SPEEDS = study_parameters([WAKE.speed], [WAKE.runs], WAKE.tests, WAKE.seed)[:, 0].tolist()
WAKE_MB = 0.3 * WAKE.duration / WAKE.coarsening**2  # about the size of a run


rule solve_wake_flow:
    output:
        directory(out("hf/wake/runs/{speed}")),
        case=touch(out("hf/wake/runs/{speed}/wake.foam")),
    log:
        out("logs/solve_wake_flow/{speed}.log"),
    wildcard_constraints:
        speed=r"[0-9.e+-]+",
    conda:
        "../../envs/openfoam.yaml"
    resources:
        **needs(copies=1, minutes=20 / WAKE.coarsening, snapshots=0, more_mb=WAKE_MB),
    params:
        duration=WAKE.duration,
        coarsening=WAKE.coarsening,
    script:
        "../../scripts/solve_wake_flow.py"


rule pack_wake:
    input:
        expand(rules.solve_wake_flow.output.case, speed=WAKE_SPEEDS),
    output:
        packed=out("hf/wake/snapshots.nc"),
        table=out("hf/wake/runs.csv"),
    log:
        out("logs/pack_wake.log"),
    conda:
        "../../envs/analysis.yaml"
    resources:
        **needs(copies=8, minutes=2, snapshots=0, more_mb=WAKE_MB * len(WAKE_SPEEDS)),
    params:
        speeds=WAKE_SPEEDS,
        tests=WAKE.tests,
    script:
        "../../scripts/pack_wake.py"
