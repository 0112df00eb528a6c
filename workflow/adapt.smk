# The design loop. It is a workflow of its own, since there is no run table until it ends.

from hashlib import sha256
from pathlib import Path

from compomap.cases.config import Config
from compomap.io.store.json_files import read_json
from compomap.runner import lock
from compomap.runner.environment import spare_hdf5_locks
from compomap.study.config import validate

spare_hdf5_locks()
lock.end_with_command()
SETTINGS = validate(Config, config, Path(workflow.configfiles[0]))
SOLVER = SETTINGS.simulate.model_dump(mode="json", include={"command", "result", "ranges"})


wildcard_constraints:
    **dict.fromkeys(["round", "run"], r"\d+"),


def rounds(last=None):
    """The files of the rounds up to the `last`, or to that which plans no run. A round is known once it has run."""
    files = []
    while last is None or len(files) <= last:
        files.append(checkpoints.plan_round.get(round=len(files)).output[0])
        if not read_json(Path(files[-1]))["next"]:
            break
    return files


def notes(last=None):
    return [f"runs/{Path(file).stem}/{run}.json" for file in rounds(last) for run in read_json(Path(file))["next"]]


onstart:
    lock.claim(Path())


rule adapt:
    default_target: True
    input:
        notes=lambda wildcards: notes(),
        rounds=lambda wildcards: rounds(),
    output:
        table="runs.csv",
        model="model.nc",
        summary="adapt.json",
        figure="figures/adapt.png",
    log:
        "logs/adapt.log",
    localrule: True
    script:
        "../scripts/adapt.py"


checkpoint plan_round:
    input:
        notes=lambda wildcards: notes(int(wildcards.round) - 1),
    output:
        "rounds/{round}.json",
    log:
        "logs/plan_round/{round}.log",
    resources:
        slots=1,
    params:
        solver=sha256(repr(SOLVER).encode()).hexdigest(),  # the command's braces are no wildcards
    script:
        "../scripts/adapt.py"


rule simulate:
    input:
        "rounds/{round}.json",
    output:
        "runs/{round}/{run}.json",
    log:
        "logs/simulate/{round}-{run}.log",
    resources:
        slots=1,
    script:
        "../scripts/adapt.py"
