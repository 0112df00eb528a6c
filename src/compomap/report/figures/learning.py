"""The learning curves of both ROMs, and how many simulations registration saves."""

from collections.abc import Sequence
from math import ceil
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from compomap.arrays import Floats
from compomap.report.figures import style

LEVEL = 1.05


def gather_curves(points: Sequence[dict[str, Any]]) -> dict[str, Any]:
    """Join the results of `learn_from`, which come with rising numbers of snapshots."""
    counts = np.array([point["snapshots"] for point in points])
    linear, registered = (np.array([point[rom] for point in points], float).T for rom in ("linear", "registered"))
    domain, *others = (
        {"linear": a.tolist(), "registered": b.tolist(), "snapshots_to_match": snapshots_to_match(counts, b, a[-1])}
        for a, b in zip(linear, registered, strict=True)
    )
    return {
        "verdict": _verdict(counts, domain["snapshots_to_match"]) + _plateau(counts, linear[0]),
        **{key: [point[key] for point in points] for key in ("snapshots", "joint_degree", "refusal")},
        "domain": domain,
        "boundaries": dict(zip(points[0]["boundaries"], others, strict=True)),
    }


def snapshots_to_match(counts: Floats, errors: Floats, goal: float) -> int | None:
    """Return the count from which the `errors` stay within `goal`. It is interpolated, and never extrapolated."""
    failing = np.flatnonzero(~(errors <= goal))
    if not len(failing):
        return int(counts[0])
    if (last := failing[-1]) == len(counts) - 1:
        return None
    pair = [last + 1, last]
    if np.isnan(errors[last]) or not errors[last + 1]:
        return int(counts[last + 1])
    return ceil(round(np.exp(np.interp(np.log(goal), np.log(errors[pair]), np.log(counts[pair]))), 6))


def learning_curve(curves: dict[str, Any]) -> Figure:
    """E_max against the number of training snapshots: on the domain, and where the linear ROM is worst."""
    counts, regions = curves["snapshots"], {"(a) Domain": curves["domain"]}
    if boundaries := curves["boundaries"]:
        worst = max(boundaries, key=lambda name: boundaries[name]["linear"][-1])
        regions[style.naming("(b) Boundary:", worst)] = boundaries[worst]
    figure, panels = style.panels(1, len(regions), 3.3, sharey=True)
    for axes, (heading, region) in zip(panels, regions.items(), strict=True):
        axes.loglog(counts, region["linear"], **style.LINEAR)
        axes.loglog(counts, region["registered"], **style.REGISTERED)
        title = heading
        if needed := region["snapshots_to_match"]:
            axes.plot([needed, counts[-1]], 2 * region["linear"][-1:], ":", color="black", label="the same error")
            title += f"\n{'at most ' * (needed == counts[0])}{needed} registered snapshots match {counts[-1]} linear"
        axes.set(title=title, xlabel="Training snapshots", ylabel=r"Error $E_\mathrm{max}$")
        axes.set_xticks(counts, map(str, counts))
        axes.set_xticks([], minor=True)
        axes.grid(which="both")
    style.legend_below(figure, max(panels, key=lambda axes: len(axes.lines)).lines)
    return figure


def _plateau(counts: Floats, linear: Floats) -> str:
    """Own up if the saving is flattered by snapshots that the linear ROM gains nothing from."""
    enough = counts[np.argmax(linear <= LEVEL * linear[-1])]
    return f" The linear ROM itself comes within {LEVEL - 1:.0%} of that with {enough}." if enough < counts[-1] else ""


def _verdict(counts: Floats, needed: int | None) -> str:
    total, bound = int(counts[-1]), bool(needed == counts[0])
    if needed is None or needed == total:
        return f"Registration saves no simulations: it needs all {total} to match the linear ROM, or never does."
    return (
        f"Registration saves {'at least ' * bound}{total - needed} of {total} simulations: with {needed}"
        f"{', the fewest tried,' * bound} its error on the domain is within the linear ROM's with all."
    )
