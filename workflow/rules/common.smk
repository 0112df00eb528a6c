# The validated settings, the plan of the run, and the files that the rules pass to one another.

import json
import os
import sys
import warnings
from contextlib import suppress
from hashlib import sha256

from compomap.cases.config import Config
from compomap.errors import InputError
from compomap.io.store import netcdf
from compomap.io.store.json_files import read_json
from compomap.regression.parameters import subset_sizes
from compomap.runner import lock, workers
from compomap.runner.folder import cores_of, reference_of
from compomap.study.config import tuning_candidates, validate
from compomap.study import keeping
from compomap.study.keeping import marks_of
from compomap.study.plan import make_plan
from compomap.study.rules import READS

IS_MAIN = lock.RUN not in os.environ  # each job on a cluster parses the workflow again
RESERVED = frozenset("{<")  # Snakemake reads {name} in a path as a wildcard, and <name> as a variable

try:
    SETTINGS = validate(Config, config, Path(workflow.configfiles[0]))
    with warnings.catch_warnings(record=True) as CAUTIONS:
        PLAN = make_plan(SETTINGS, cores_of(SETTINGS.output))
    CANDIDATES = tuning_candidates(SETTINGS)
    if IS_MAIN:
        os.environ[keeping.KEPT] = json.dumps(keeping.kept_files(PLAN, sys.argv))
    KEPT = json.loads(os.getenv(keeping.KEPT, "[]"))  # the files of an earlier registration, if its maps will do
    if IS_MAIN:
        os.environ[workers.FINGERPRINT] = workers.fingerprint_of(PLAN.fingerprint, bool(KEPT))
except InputError as error:
    sys.exit(f"Error: {error}")

if IS_MAIN and lock.LIFELINE not in os.environ:  # `compomap run` has said them
    sys.stderr.writelines(f"Warning: {caution.message}\n" for caution in CAUTIONS)

config.clear()
config.update(SETTINGS.given(), output=str(SETTINGS.output))  # as the scripts get it, with the paths resolved
RUNS = {"train": PLAN.table.train, "test": PLAN.table.test}
REFERENCE = reference_of(SETTINGS.output, RUNS["train"].files)
PARTS = {split: PLAN.parts(split) for split in RUNS}
MESHES = RUNS["train"].meshes or [""] * len(RUNS["train"].files)
SHAPES = [sha256(repr(each).encode()).hexdigest()[:12] for each in zip(RUNS["train"].files, MESHES)]


include: "resources.smk"


wildcard_constraints:
    **dict.fromkeys(["sweep", "job", "run", "candidate", "holdout", "part"], r"\d+"),
    split="train|test",
    rom="linear|registered",
    later=r"[2-9]|[1-9]\d+",


def out(name):
    return str(SETTINGS.output / name)


TRAIN, TEST, MAPPED = (out(f"snapshots/{name}.nc") for name in ("train", "test", "mapped"))
GEOMETRY = out("geometry.nc")
SENSORS = out("registration/sensors.nc")
LANDMARKS = out("registration/landmarks.nc")
SWEEP = out("registration/sweep{sweep}/compressed.nc")
TEMPLATES = out("registration/sweep{later}/templates.nc")
JOINT = out("registration/joint.nc")
MAPS, PAIRS = out("registration/maps.nc"), out("registration/pairs.nc")
NOTE, EXTENDED = out(keeping.NOTE), out("registration/extended.nc")
LINEAR, REGISTERED = out("rom/linear.nc"), out("rom/registered.nc")
MODEL = out("model.nc")
QUALITY = out("scores/map_quality.nc")
SUMMARY = out("summary.json")
CHOICES = {"choices": out("choices.json")} if SETTINGS.open() else {}
PROBLEM = {"geometry": GEOMETRY, "sensors": SENSORS, "landmarks": LANDMARKS, **CHOICES}
DESIGN = {"parameters": PLAN.unit_parameters.tolist(), "first_templates": PLAN.templates}
IS_JOINT = SETTINGS.joint.degree != 0
SCORED = ["linear", "registered"] if RUNS["test"].files else []
SCORED += ["paper"] if RUNS["test"].files and SETTINGS.paper.compare else []
ERRORS = {f"{rom}_errors": out(f"scores/errors_{rom}.nc") for rom in SCORED}


def reads(step):
    return SETTINGS.pick(READS[step])


def snapshot_files(wildcards):
    """Those that Snakemake can take as inputs. A newer file is no reason to rerun if the output has its content."""
    known, output = [], out(f"snapshots/{wildcards.split}.nc")
    with suppress(InputError, KeyError):
        known = json.loads(netcdf.attributes_of(output)["provenance"])["inputs"].values()
    contents = PLAN.contents[wildcards.split]
    return [ancient(file) if contents[file] in known else file for file in contents if RESERVED.isdisjoint(file)]


def pair_of(wildcards):
    """The rows of the reference, and of the shape that is matched with it."""
    return RUNS["train"].files.index(REFERENCE), SHAPES.index(wildcards.shape)


def contents_of_pair(wildcards):
    return {file: PLAN.contents["train"][file] for row in pair_of(wildcards) for file in PLAN.files_of(row)}


def files_of_part(wildcards):
    return PARTS[wildcards.split][int(wildcards.part)]


def contents_of_part(wildcards):
    return {file: PLAN.contents[wildcards.split][file] for file in PLAN.with_data(files_of_part(wildcards))}


def in_parts(rule, of_split, **wildcards):
    """The outputs of a rule that takes a large set in parts, as an input of the rule that joins them."""
    return {"parts": expand(rule.output, part=range(len(PARTS[of_split])), **wildcards)} if PARTS[of_split] else {}


def beside_the_files(wildcards):
    parts = in_parts(rules.read_part, wildcards.split, split=wildcards.split)
    if wildcards.split == "test":
        return parts | ({"train": TRAIN} if SETTINGS.snapshots.shape else {})
    matches = {"matches": expand(rules.match_shape.output, shape=SHAPES)} if REFERENCE else {}
    return parts | matches | ({"geometry": GEOMETRY} if KEPT else {})


def sweep_file(pattern, sweep):
    return pattern.format(sweep=sweep, later=sweep)


def registrations(sweep, jobs=None):
    jobs = range(len(PLAN.batches(sweep))) if jobs is None else jobs
    return [out(f"registration/sweep{sweep}/job{job}.nc") for job in jobs]


def settled():
    """The settings with the choices, which are made before the first sweep."""
    if not CHOICES:
        return SETTINGS
    if not KEPT:
        checkpoints.compress_maps.get(sweep=1)
    return SETTINGS.changed(read_json(CHOICES["choices"])["settings"])


def pair_maps(wildcards):
    return {"pairs": PAIRS} if settled().rom.local else {}


def sweeps(wildcards):
    """The greedy loop. Asking for a sweep that has not run makes Snakemake run it, and ask again."""
    if KEPT:
        return [out(file) for file in KEPT if file.startswith("registration/sweep")]
    done = [checkpoints.compress_maps.get(sweep=1).output[0]]
    limits, greedy = (len(PLAN.templates), SETTINGS.objective.distributed), settled().greedy
    while not greedy.ends_after(len(done), netcdf.read(done[-1], "sweep")["targets"], *limits):
        done.append(checkpoints.compress_maps.get(sweep=len(done) + 1).output[0])
    return done


def last_sweep(wildcards):
    return sweeps(wildcards)[-1]


def previous_templates(wildcards):
    return {"previous": sweep_file(TEMPLATES, int(wildcards.later) - 1)} if wildcards.later != "2" else {}


def learning_points(wildcards):
    if not RUNS["test"].files:
        sys.exit(
            "Error: The learning curve needs test snapshots. Mark some rows of the table as test in a column `split`."
        )
    return expand(out("learning/{subset}.json"), subset=subset_sizes(PLAN.unit_parameters))


def experiment_files(wildcards):
    """Snakemake asks only if these are wanted, and before any job starts: so bad measurements cost no solve."""
    experiment = SETTINGS.experiment
    try:
        for key in [key for key, value in experiment if value is None]:
            raise InputError(f"{workflow.configfiles[0]}: the experiment needs the setting 'experiment.{key}'.")
        if not RESERVED.isdisjoint(str(experiment.measurements)):
            raise InputError(f"{experiment.measurements}: Snakemake cannot take a path with {{ or <. Rename it.")
        experiment.check()
    except InputError as error:
        sys.exit(f"Error: {error}")
    solve = {name: file.format(mach=experiment.mach) for name, file in rules.solve_experiment.output.items()}
    return solve | {"measurements": str(experiment.measurements)}
