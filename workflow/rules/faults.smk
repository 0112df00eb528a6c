# One run at a time in a folder, the same command again after any fault, and no failed registration or bad snapshot hidden.
# profiles/default turns Snakemake's own lock off, which outlives a killed run.

from snakemake.exceptions import IncompleteCheckpointException

from compomap.data.suspects import Suspects
from compomap.registration.convergence import convergence_warnings
from compomap.runner.environment import move_unwritable_homes
from compomap.runner.journal import Journal, name_a_full_disk
from compomap.study.cautions import about_suspects

JOURNAL = Journal(SETTINGS.output)

move_unwritable_homes(SETTINGS.output / lock.STATE / "home")
lock.end_with_command()
try:
    lock.follow(SETTINGS.output)
    if IS_MAIN and not lock.is_in_use(SETTINGS.output):
        JOURNAL.audit()
except (InputError, OSError) as error:
    sys.exit(f"Error: {error}")


def start_run():
    try:
        if not lock.claim(SETTINGS.output):
            logger.warning(f"{SETTINGS.output.resolve()} allows no locks, so a second run would stop this one.")
    except InputError as error:
        sys.exit(f"Error: {error}")
    logger.addHandler(JOURNAL)
    name_a_full_disk(logger, SETTINGS.output)
    kept = [f"The maps of {len(read_json(NOTE)['rows'])} are kept; --forceall finds them anew."] if KEPT else []
    logger.info(" ".join(PLAN.describe() + kept))


def end_run():
    JOURNAL.finish()
    for path in (SUMMARY, REPORT):  # they are of another model, if only the rule `model` has run since
        if Path(path).exists() and Path(MODEL).exists() and Path(path).stat().st_mtime < Path(MODEL).stat().st_mtime:
            Path(path).unlink()
    if Path(SUMMARY).exists():
        logger.info(read_json(SUMMARY)["verdict"])
    with suppress(InputError, IndexError):  # there is no model, or that of another table
        suspects = Suspects(**netcdf.part("suspect_", netcdf.read(MODEL, "model", prefix="suspect_")))
        for warning in about_suspects(suspects, RUNS["train"].sources):
            logger.warning(f"Warning: {warning}")
    with suppress(IncompleteCheckpointException):  # nothing that was asked for needs a registration
        done = [netcdf.read(path, "sweep") for path in sweeps(None)]  # the rule `model` has no summary
        joint = netcdf.read(JOINT, "sweep") if IS_JOINT and Path(JOINT).exists() else None
        train, limits = RUNS["train"], (SETTINGS.solver.iterations, SETTINGS.joint.iterations)
        for warning in (
            []
            if settled().rom.fall_back or KEPT
            else convergence_warnings(done, joint, train.parameter_names, train.parameters, *limits)
        ):
            logger.warning(f"Warning: {warning}")
