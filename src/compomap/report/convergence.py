"""Sentences about the registrations that did not converge."""

from collections.abc import Iterable, Sequence

from compomap.arrays import Bools, Floats, Ints

MOST_NAMED = 5


def convergence_warnings(
    sweeps: Iterable[tuple[Bools, Ints]], names: Sequence[str], parameters: Floats, limit: int
) -> list[str]:
    """Each of the `sweeps` tells, by snapshot, whether it converged, and after how many of the `limit` iterations."""
    sentences = []
    for number, (converged, iterations) in enumerate(sweeps, 1):
        causes = {
            f"within {limit} iterations": (iterations >= limit, "Raise solver.iterations or solver.tolerance."),
            "as the objective was not finite": (iterations < limit, "Check their fields, or raise objective.xi."),
        }
        for cause, (applies, advice) in causes.items():
            if len(failed := parameters[applies & ~converged]):
                sentences.append(
                    f"In sweep {number}, {len(failed)} of {len(parameters)} registrations did not converge {cause}: "
                    f"{_listed(names, failed)}. {advice}"
                )
    return sentences


def _listed(names: Sequence[str], rows: Floats) -> str:
    labels = [", ".join(f"{k} = {value:g}" for k, value in zip(names, row, strict=True)) for row in rows[:MOST_NAMED]]
    return "; ".join(labels + [f"and {len(rows) - MOST_NAMED} more"] * (len(rows) > MOST_NAMED))
