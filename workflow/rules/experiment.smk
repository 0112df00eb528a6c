# The SU2 set-up of the LS89 study, against measurements.


rule solve_experiment:
    input:
        mesh=rules.mesh_cascade.output[0],
    output:
        restart=out("experiment/solves/{mach}.dat"),
        note=out("experiment/solves/{mach}.json"),
    log:
        out("logs/solve_experiment/{mach}.log"),
    conda:
        "../../envs/su2.yaml"
    resources:
        **needs(copies=50, minutes=CASE.iterations / 4, snapshots=0),
    params:
        residual=CASE.residual,
        iterations=CASE.iterations,
    script:
        "../../scripts/solve_experiment.py"


# The figure shows someone's measurements, so it keeps out of figures/, whose pictures `make reference` publishes.
rule compare_with_experiment:
    input:
        unpack(experiment_files),
        mesh=rules.mesh_cascade.output[0],
        blade=rules.mesh_cascade.input.blade,
    output:
        agreement=out("experiment/agreement.json"),
        png=report(
            out("experiment/wall_mach.png"),
            caption="../report/wall_mach.rst",
            category="Experiment",
            labels={"figure": "wall_mach"},
        ),
        pdf=out("experiment/wall_mach.pdf"),
    log:
        out("logs/compare_with_experiment.log"),
    localrule: SMALL_CASE
    conda:
        "../../envs/analysis.yaml"
    resources:
        **needs(copies=8, minutes=2, snapshots=0),
    params:
        mach=SETTINGS.experiment.mach,
        residual=CASE.residual,
    script:
        "../../scripts/compare_with_experiment.py"
