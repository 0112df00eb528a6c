# compomap: from snapshots to a registered surrogate, with its errors, figures and report.

from pathlib import Path

from snakemake.utils import min_version

from compomap.runner.environment import spare_hdf5_locks, use_one_thread

min_version("9.27")
spare_hdf5_locks()
use_one_thread()  # for the processes that start a script; Snakemake gives the script its rule's threads

ROOT = Path(workflow.basedir)

# The LS89 study loads only when no other config is given, so its settings never leak into another run.
if not workflow.configfiles:

    configfile: ROOT / "config.yaml"


include: "workflow/rules/common.smk"
include: "workflow/rules/faults.smk"
include: "workflow/rules/ingest.smk"


if not KEPT:

    include: "workflow/rules/registration.smk"


include: "workflow/rules/rom.smk"
include: "workflow/rules/scores.smk"
include: "workflow/rules/figures.smk"
include: "workflow/rules/report.smk"
include: "workflow/rules/tuning.smk"
include: "workflow/rules/learning.smk"
include: "workflow/rules/animation.smk"
include: "workflow/rules/ls89.smk"
include: "workflow/rules/experiment.smk"
include: "workflow/rules/wing.smk"
include: "workflow/rules/wake.smk"


onstart:
    start_run()


onsuccess:
    end_run()


rule all:
    default_target: True
    input:
        sweeps,  # named here too, or a tighter tolerance would find nothing to be done
        NOTE,
        MODEL,
        SUMMARY,
        PICTURES,
        REPORT,


rule model:
    input:
        sweeps,
        NOTE,
        MODEL,


rule tune:
    input:
        rules.rank_settings.output if SETTINGS.tuning.grid else rules.choose_anew.output,


rule layers:
    input:
        expand(out("figures/{figure}.png"), figure=LAYERS),


rule theory:
    input:
        expand(out("figures/{figure}.png"), figure=THEORY),


rule animation:
    input:
        sweeps,
        rules.draw_sweep.output,


rule learning_curve:
    input:
        rules.draw_learning_curve.output,


rule solve_ls89:
    input:
        rules.pack_snapshots.output,


rule solve_wing:
    input:
        rules.pack_wing.output,


rule solve_wake:
    input:
        rules.pack_wake.output,


rule experiment:
    input:
        rules.compare_with_experiment.output,
