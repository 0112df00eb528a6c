"""An animation of a parameter scan: both ROMs side by side, over their profiles along a wall."""

from collections.abc import Callable, Iterator
from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.ticker import MaxNLocator
from PIL import Image

from compomap.arrays import Floats
from compomap.data.snapshots import Snapshots
from compomap.mesh.locate.locator import Locator
from compomap.registration.sensors import motion
from compomap.regression.folds import TIME
from compomap.report.figures import planes, style
from compomap.report.figures.palettes import make_palette, write_gif
from compomap.report.figures.scan import ParameterScan
from compomap.report.focus import FAINT, MARGIN, find_focus, moves_strongly
from compomap.report.sheets import Sheet
from compomap.report.views import Profile, Views

PIXELS, DPI = 800, 100
ON_A_SCREEN = {"font.family": "DejaVu Sans", "font.size": 10, "axes.titlesize": 12, "legend.fontsize": 10}
ON_A_SCREEN |= {"mathtext.fontset": "dejavusans", "grid.color": "0.8", "grid.linewidth": 0.72}
ASPECTS = 0.5, 0.85
"""The least and the most height of a panel, over its width."""
BANDS = 30
"""About how many colours a field has. Flat bands show a step plainly, and pack far better than smooth shading."""
APART = 0.05
"""Motions with a longer share of motionless wall between them belong to different features."""
OUTSIDE = "0.8"
ROMS = ("Linear ROM", style.LINEAR["color"]), ("Registered ROM", style.REGISTERED["color"])

Painter = Callable[[int], list[Artist]]
"""Draws what belongs to one stop of the scan, and returns it."""


def animate(scan: ParameterScan, views: Views, hf: Locator, path: str | Path) -> None:
    """Write the GIF. `hf` has the reference mesh, and the periods along which it repeats."""
    train, sheet, stops = views.train, views.of_sensor[0], len(scan.points)
    middle, periods = sheet.moved_to(points := scan.points[stops // 2]), sheet.periods(hf.moved_periods(points))
    focus = find_focus(middle, sheet(scan.registered), np.linspace(0, 1, stops)[:, None], periods)
    if not train.mesh.is_planar and sheet is views.sheets[0]:
        profile = views.profiles[len(views.profiles) // 2]
        line = profile.along, f"{profile.label} at {profile.name}", [profile(scan.linear), profile(scan.registered)]
    else:
        profile = Profile.of(focus.wall, focus.stretch)
        line = profile.along, profile.label, [profile(sheet(scan.linear)), profile(sheet(scan.registered))]
    width, height = focus.high - focus.low
    aspect = float(np.clip(height / width, *ASPECTS))
    # The colours go to what the moving features span, and not to a stagnation point that is in view by chance.
    spanned = np.quantile(sheet(scan.registered)[:, moves_strongly(focus.moving)], [0.001, 0.9999])
    levels = np.array(_round_numbers(BANDS).tick_values(*spanned))
    with matplotlib.rc_context(style.STYLE | ON_A_SCREEN):
        layout = ConstrainedLayoutEngine(w_pad=0.08, h_pad=0.06)
        figure = Figure(figsize=(PIXELS / DPI, 3.75 + 3.1 * aspect), dpi=DPI, layout=layout)
        rows = figure.add_gridspec(3, height_ratios=[0.7, 0.85 + 3.1 * aspect, 2.2])
        top, centre, bottom = map(figure.add_subfigure, (rows[0], rows[1], rows[2]))
        painters = [
            _slider(top.subplots(), scan, train),
            _fields(centre.subplots(1, 2, sharex=True, sharey=True), scan, hf, sheet, focus.framed(aspect), levels),
            _profiles(bottom.subplots(), scan.name, *line),
        ]
        frames = list(_film(figure, painters, stops))
    palette = make_palette(_colours(levels), ["black", *(colour for _, colour in ROMS)])
    write_gif(path, frames, palette, is_in_time=train.box.names[scan.swept] == TIME)


def _film(figure: Figure, painters: list[Painter], stops: int) -> Iterator[Image.Image]:
    canvas = FigureCanvasAgg(figure)
    for stop in range(stops):
        artists = [artist for paint in painters for artist in paint(stop)]
        canvas.draw()
        figure.set_layout_engine("none")  # the first frame's layout holds for all, or the panels would shake
        yield Image.fromarray(np.array(canvas.buffer_rgba()))
        for artist in artists:
            artist.remove()


def _slider(axes: Axes, scan: ParameterScan, train: Snapshots) -> Painter:
    """The swept parameter's value, on a scale with its training values."""
    names, swept = train.box.names, scan.swept
    values, levels = scan.parameters[:, swept], np.unique(train.whole.parameters[:, swept])
    axes.plot(levels, 0 * levels, "|", color="black", markersize=9, clip_on=False, label="training values")
    axes.set(xlim=values[[0, -1]], ylim=(0, 1), yticks=[])
    axes.set_xticks(values[[0, -1]], [f"{value:.6g}" for value in values[[0, -1]]])
    axes.tick_params(length=0, pad=8)
    axes.spines[["left", "right", "top"]].set_visible(False)
    axes.legend(loc="lower right", borderaxespad=0.3, handletextpad=0)
    others = [k for k in range(len(names)) if k != swept]
    held = style.parameter_label([names[k] for k in others], scan.parameters[0, others])
    held = f", at {held}" if 0 < len(held) <= 40 else ", the others held" * bool(others)
    decimals = max(0, 2 - int(np.floor(np.log10(np.ptp(values)))))

    def paint(stop: int) -> list[Artist]:
        text = f"{style.literal(names[swept])} = {values[stop]:.{decimals}f}{held}"
        label = axes.annotate(text, (0, 0), (0, 9), "axes fraction", "offset points", fontsize=12)
        return [label, *axes.plot(values[stop], 0, "o", color="black", markersize=8, clip_on=False)]

    return paint


def _fields(
    panels: list[Axes], scan: ParameterScan, hf: Locator, sheet: Sheet, view: planes.Box, levels: Floats
) -> Painter:
    """Both ROMs' fields in the box `view`, in bands between the `levels`."""
    colours = _colours(levels)
    scale = ScalarMappable(BoundaryNorm(levels, len(colours), extend="both"), ListedColormap(colours))
    bar = panels[1].inset_axes((1.04, 0, 0.045, 1))
    panels[1].figure.colorbar(scale, bar, label=style.literal(scan.name), ticks=_round_numbers(5)).minorticks_off()
    for axes, (title, colour) in zip(panels, ROMS, strict=True):
        style.label_plane(axes, "", sheet.axes)
        planes.show(axes, view)
        axes.set_facecolor(OUTSIDE)
        axes.set_title(planes.titled(title, sheet), color=colour, fontweight="bold")
        axes.locator_params(nbins=5)
        axes.label_outer()

    def paint(stop: int) -> list[Artist]:
        artists: list[Artist] = []
        periods = sheet.periods(hf.moved_periods(scan.points[stop]))
        copies, walls = planes.repeated(sheet.moved_to(scan.points[stop]), periods)  # a feature may cross a seam
        cells = style.triangulation(planes.cells_in(copies, view))
        for axes, values in zip(panels, (scan.linear, scan.registered), strict=True):
            shown = np.tile(sheet(values[stop]), 3 ** len(periods))
            artists.append(axes.tricontourf(cells, shown, levels, colors=colours, extend="both"))
            artists.append(axes.add_collection(LineCollection(list(copies.points[walls]), colors="k", linewidths=1)))
        return artists

    return paint


def _round_numbers(count: int) -> MaxNLocator:
    return MaxNLocator(count, steps=[1, 2, 2.5, 5, 10])


def _colours(levels: Floats) -> Floats:
    """Return a colour (levels + 1, 3) for each band, and for what lies beyond the ends."""
    return matplotlib.colormaps["magma"](np.linspace(0.1, 1, len(levels) + 1))[:, :3]


def _profiles(axes: Axes, name: str, arc: Floats, label: str, profiles: list[Floats]) -> Painter:
    """Both ROMs' `profiles` (stops, n): along the part of a wall on which they move, or round a whole section."""
    along = np.linspace(0, 1, len(profiles[1]))[:, None]
    window = busy_part(arc, motion(profiles[1], along)) if np.all(np.diff(arc) > 0) else (0, 1)
    inside = (window[0] <= arc) & (arc <= window[1])
    for (rom, colour), values in zip(ROMS, profiles, strict=True):
        axes.plot([], color=colour, linewidth=2, label=rom)
        axes.update_datalim([(window[0], values[:, inside].min()), (window[1], values[:, inside].max())])
    axes.autoscale_view()
    axes.set(xlim=window, ylim=axes.get_ylim(), xlabel=style.literal(label), ylabel=style.literal(name))
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, borderaxespad=0)
    axes.grid()

    def paint(stop: int) -> list[Artist]:
        lines = zip(ROMS, profiles, strict=True)
        return [axes.plot(arc, values[stop], color=colour, linewidth=2)[0] for (_, colour), values in lines]

    return paint


def busy_part(arc: Floats, moving: Floats) -> tuple[float, float]:
    """Return the ends of the part of a wall's `arc` (n,) that has most of the motion `moving` (n,), with a margin.

    Of features that lie far apart, such as the shocks on both sides of an airfoil, it takes one.
    """
    busy = np.flatnonzero(moving >= FAINT * moving.max())
    parts = np.split(busy, 1 + np.flatnonzero((np.diff(arc[busy]) > APART) & (np.diff(busy) > 1)))
    part = max(parts, key=lambda nodes: np.sum(np.gradient(arc)[nodes] * moving[nodes] ** 4))
    low, high = arc[[max(part[0] - 1, 0), min(part[-1] + 1, len(arc) - 1)]]
    return max(low - MARGIN * (high - low), 0), min(high + MARGIN * (high - low), 1)
