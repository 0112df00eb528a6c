# One rule a figure, draw_<name>. Its inputs and options are the arguments of its function in compomap.report.figures.
# Its caption is workflow/report/<name>.rst.

import warnings

# `--report` asks for the jobs' resources where it cannot have them. It does without, but would warn once for each job.
warnings.filterwarnings("ignore", "coroutine 'InputFiles.* was never awaited", RuntimeWarning)


report: "../report/workflow.rst"


WALLS = {"walls": SETTINGS.snapshots.walls}  # they decide what shows of a volume
SENSOR = SETTINGS.pick(["sensor", "gamma"]) | WALLS
BOTH_ROMS = {"train": TRAIN, "linear": LINEAR, "model": MODEL} | ({"test": TEST} if RUNS["test"].files else {})
FIGURES = {
    "hf_mesh": ({"train": TRAIN}, WALLS),
    "geometric_partition": ({"train": TRAIN}, WALLS),
    "coarse_meshes": ({"geometry": GEOMETRY}, {}),
    "sensor_fields": ({"train": TRAIN}, SENSOR),
    "alignment": ({"train": TRAIN, "model": MODEL}, SENSOR),
    "greedy_convergence": ({"sweeps": sweeps}, {"tol": SETTINGS.greedy.tol}),
    "mesh_quality": ({"quality": QUALITY, "model": MODEL}, {}),
    "predictions": (BOTH_ROMS | {"summary": SUMMARY}, SENSOR),
    "deviations": (BOTH_ROMS | {"summary": SUMMARY}, SENSOR),
    "sections": (BOTH_ROMS | {"summary": SUMMARY}, SENSOR),
    "pod_decay": ({"linear": LINEAR, "registered": REGISTERED}, {}),
}
if any(detector.type != "cloud" for detector in SETTINGS.landmarks):
    FIGURES["profiles"] = ({"train": TRAIN, "mapped": MAPPED}, {"settings": reads("draw_profiles")})
if SETTINGS.landmarks:
    FIGURES["landmarks"] = ({"train": TRAIN, "landmarks": LANDMARKS, "model": MODEL}, WALLS)
if "time" in RUNS["train"].parameter_names:
    FIGURES["clocks"] = ({"model": MODEL}, {})
    FIGURES["histories"] = (BOTH_ROMS, SETTINGS.pick(["sensor", "gamma"]))
if PLAN.has_errors:
    FIGURES["quantities"] = ({"summary": SUMMARY}, {})
    if "time" in RUNS["train"].parameter_names:
        FIGURES["error_over_time"] = ({"summary": SUMMARY, "train": TRAIN}, {})
    if list(RUNS["train"].parameter_names) != ["time"]:
        FIGURES["error_over_parameters"] = ({"summary": SUMMARY, "train": TRAIN, "model": MODEL}, {})
if RUNS["test"].files:
    FIGURES["errors"] = (ERRORS | {"summary": SUMMARY}, {})
    FIGURES["error_fields"] = (BOTH_ROMS, WALLS)
PICTURES = expand(out("figures/{figure}.{suffix}"), figure=FIGURES, suffix=["png", "pdf"])

# These make their own data.
THEORY = ["half_disc", "affine_map", "moving_corner", "admissible_mesh", "psi_convergence"]
LAYERS = ["three_layers", "turning_plume"]
ILLUSTRATIONS = dict.fromkeys(THEORY + LAYERS, ({}, {}))
MESHLESS = ["greedy_convergence", "errors", "quantities", *ILLUSTRATIONS]
CATEGORIES = {
    "Data and geometry": ["hf_mesh", "geometric_partition", "coarse_meshes", "sensor_fields"],
    "Registration": ["clocks", "alignment", "profiles", "landmarks", "greedy_convergence", "mesh_quality"],
    "Accuracy": ["errors", "predictions", "sections", "error_fields", "pod_decay", "learning_curve"],
    "Validation": ["error_over_parameters", "error_over_time", "histories", "quantities", "deviations"],
    "Theory": ILLUSTRATIONS,
}


def pictures_of(figure):
    """The PNG, which `snakemake --report` shows with its caption, and the PDF."""
    (category,) = (name for name, members in CATEGORIES.items() if figure in members)
    png, pdf = (out(f"figures/{figure}.{suffix}") for suffix in ("png", "pdf"))
    return [report(png, caption=f"../report/{figure}.rst", category=category, labels={"figure": figure}), pdf]


for figure, (files, options) in (FIGURES | ILLUSTRATIONS).items():

    rule:
        name:
            f"draw_{figure}"
        input:
            **files,
        output:
            pictures_of(figure),
        log:
            out(f"logs/draw_{figure}.log"),
        localrule: SMALL or figure in MESHLESS
        conda:
            "../../envs/analysis.yaml"
        resources:
            **needs(copies=1.5, minutes=1),
        params:
            **options,
        script:
            "../../scripts/draw_figure.py"
