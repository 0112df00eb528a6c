# One run at a time in a folder, the same command again after any fault, and no failed registration hidden.

from contextlib import suppress

from snakemake.exceptions import IncompleteCheckpointException

from compomap.guard import guard
from compomap.report.convergence import convergence_warnings

guard(workflow, logger, SETTINGS.output)


def warn_of_unconverged():
    """It reads the sweeps, since the target `model` has no summary."""
    with suppress(IncompleteCheckpointException):  # the target needed no registration
        done = [netcdf.read(path, "sweep") for path in sweeps(None)]
        outcomes, train = [(sweep["converged"], sweep["iterations"]) for sweep in done], RUNS["train"]
        for warning in convergence_warnings(
            outcomes, train.parameter_names, train.parameters, SETTINGS.solver.iterations
        ):
            logger.warning(f"Warning: {warning}")
