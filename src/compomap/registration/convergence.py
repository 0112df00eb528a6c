"""Sentences about the registrations that did not converge."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from compomap.arrays import Floats

Outcome = Mapping[str, Any]
"""The fields of a `greedy.Sweep`, which the workflow reads without loading the solver."""
MOST_NAMED = 5
STEEP = 0.2
"""The joint alignment usually ends at its limit, with a `progress` of 2 to 10%. Only far more is worth a warning."""
NOT_FINITE = "as the objective was not finite"


def convergence_warnings(
    sweeps: Iterable[Outcome],
    joint: Outcome | None,
    names: Sequence[str],
    parameters: Floats,
    limit: int,
    joint_limit: int,
) -> list[str]:
    """Judge the greedy loop's `sweeps`, and the `joint` alignment if it ran, by their limits on iterations."""
    sentences = []
    for number, sweep in enumerate(sweeps, 1):
        is_slow, more = sweep["iterations"] >= limit, "Raise solver.iterations or solver.tolerance."
        causes = {f"within {limit} iterations": (is_slow, more)}
        causes[NOT_FINITE] = ~is_slow, "Check their fields, or raise objective.xi."
        for cause, (applies, advice) in causes.items():
            if len(failed := parameters[applies & ~sweep["converged"]]):
                sentences.append(
                    f"In sweep {number}, {len(failed)} of {len(parameters)} registrations did not converge {cause}: "
                    f"{_listed(names, failed)}. {advice}"
                )
    if joint and joint.get("degree") and not joint["converged"].all():
        if joint["iterations"].max() < joint_limit:
            sentences.append(f"The joint alignment did not converge {NOT_FINITE}. Check the fields, or raise joint.xi.")
        elif joint["progress"] > STEEP:
            sentences.append(
                f"The joint alignment did not converge within {joint_limit} iterations: the last of them still cut its "
                f"objective by {joint['progress']:.0%}. Raise joint.iterations."
            )
    return sentences


def _listed(names: Sequence[str], rows: Floats) -> str:
    labels = [", ".join(f"{k} = {value:g}" for k, value in zip(names, row, strict=True)) for row in rows[:MOST_NAMED]]
    return "; ".join(labels + [f"and {len(rows) - MOST_NAMED} more"] * (len(rows) > MOST_NAMED))
