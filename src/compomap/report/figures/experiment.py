"""The figure of a flow solve against measurements on the blade."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from compomap.arrays import Floats
from compomap.cases.ls89.agreement import Comparison
from compomap.report.figures import style


def wall_mach(comparison: Comparison, source: str) -> Figure:
    """The isentropic Mach number along both sides of the blade, over the taps of the file `source`, and the misses."""
    wall, arc, tip = comparison.wall, comparison.arc, comparison.wall.tip
    figure, (values, misses) = style.panels(2, 1, 4.4, 0.8 * style.WIDTH, sharex=True, height_ratios=[3, 1])

    def from_leading_edge(arc: Floats) -> Floats:
        return np.where(arc <= wall.arc[tip], arc, wall.arc[-1] - arc)

    suction, edge = arc <= wall.arc[tip], comparison.at_trailing_edge
    values.plot(wall.arc[: tip + 1], wall.mach[: tip + 1], color=style.COLOURS[0], label="SU2, suction side")
    lower = wall.arc[-1] - wall.arc[tip:]
    values.plot(lower, wall.mach[tip:], "--", color=style.COLOURS[1], label="SU2, pressure side")
    for taps, marker, colour, where in (
        (suction & ~edge, "o", style.COLOURS[0], "suction side"),
        (~suction & ~edge, "s", style.COLOURS[1], "pressure side"),
        (edge, "D", "black", "trailing edge"),
    ):
        if taps.any():
            look: dict[str, Any] = {"color": colour, "markersize": 4, "mfc": "white", "clip_on": False, "zorder": 3}
            along = from_leading_edge(arc[taps])
            values.plot(along, comparison.taps.mach[taps], marker, label=f"Measured, {where}", **look)
            misses.plot(along, comparison.misses[taps], marker, **look)
    misses.axhline(0, color="black", linewidth=0.6)
    misses.margins(y=0.15)
    title = f"Exit Mach {comparison.exit_mach:g}, {style.literal(source)}"
    values.set(title=f"{title}; residual down by {comparison.convergence.orders:.1f} orders", ylim=(0, None))
    values.set(ylabel=r"Isentropic Mach number $M_\mathrm{is}$", xlim=(0, None))
    misses.set(xlabel="Arc length from the leading edge (mm)", ylabel="SU2 \N{MINUS SIGN} measured")
    for axes in (values, misses):
        axes.grid()
    figure.align_ylabels()
    style.legend_below(figure, values.lines, 3)
    return figure
