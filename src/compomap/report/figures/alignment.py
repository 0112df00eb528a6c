"""The figure of the features before and after alignment, which needs no landmarks."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from compomap.arrays import Floats, Ints, cross, norm
from compomap.data.snapshots import Snapshots
from compomap.mesh.boundary import boundary_loops
from compomap.mesh.linear import interpolation_matrix
from compomap.mesh.locate.locator import Locator
from compomap.report.figures import planes, style
from compomap.report.figures.fronts import find_fronts
from compomap.report.focus import FAINT, Focus
from compomap.report.views import Profile, Views
from compomap.surrogate import Surrogate

SHOWN = 6
WEAK, STRONG = 0.1, 0.35
"""The shares of the strongest moving front between which a front fades in."""
SAMPLES = 1500


@dataclass(frozen=True, eq=False)
class Cut:
    """The `points` (n, 2) of a line in the reference domain, their `distances` (n,) along it, and its `name`."""

    points: Floats
    distances: Floats
    name: str


def alignment(
    train: Snapshots, model: Surrogate, sensor: str | None, gamma: float, walls: Sequence[str] | None = None
) -> Figure:
    """The sensor's fronts in a few snapshots, and its profile across them, without and with the model's maps."""
    views, reference = Views(train, sensor, gamma, walls), model.reference
    sheet = views.of_sensor[0]
    flat = Locator(sheet.mesh, sheet.periods(reference.periods))
    focus = views.focus(sheet, views.sensors, reference.periods)
    busy = focus.moving >= FAINT * focus.moving.max()
    shown = _spread_out(sheet(views.sensors)[:, busy])
    fields, nodes = sheet(views.sensors[shown]), sheet.locate(reference)
    places = (model.ensemble.common.deformation(unit)(nodes) for unit in train.unit_parameters[shown])
    mapped = [
        reference.interpolator(0, 2).read(views.sensors[k, :, None], at)[:, 0]
        for k, at in zip(shown, places, strict=True)
    ]
    if train.mesh.is_planar or sheet is not views.sheets[0]:
        cut = _along_wall(focus) or _across_fronts(flat, focus, fields)
    else:  # the outline of a side is no wall
        cut = _along_section(views.profiles[len(views.profiles) // 2], train.mesh.points[:, sheet.axes])
    fronts = [[find_fronts(flat, field) for field in pair] for pair in zip(fields, mapped, strict=True)]
    moves, round_off = busy[flat.mesh.triangles].any(axis=1), 1e-6 * np.ptp(views.sensors)
    strongest = max(np.max(front.strengths[moves[front.ends.cells[::2]]], initial=round_off) for front, _ in fronts)

    aspect = float(np.clip(planes.aspect_of(np.array([focus.low, focus.high])), 0.4, 1))
    figure, panels = style.panels(2, 2, 3.5 + 3.1 * aspect, sharex="row", sharey="row", height_ratios=[aspect, 0.6])
    figure.set_layout_engine("constrained")
    before, after, profile_before, profile_after = panels
    line, colours = interpolation_matrix(flat, cut.points), colormaps["viridis"](np.linspace(0, 0.9, len(shown)))
    widths = np.linspace(2.1, 1.1, len(shown))  # so that fronts which coincide do not hide one another
    for k, (colour, width) in enumerate(zip(colours, widths, strict=True)):
        for axes, front in zip((before, after), fronts[k], strict=True):
            opacity = np.clip((front.strengths / strongest - WEAK) / (STRONG - WEAK), 0, 1)
            shades = np.column_stack([np.tile(colour[:3], (len(opacity), 1)), opacity])[opacity > 0]
            pieces = _repeated(flat.points(front.ends).reshape(-1, 2, 2)[opacity > 0], flat.periods)
            axes.add_collection(LineCollection(pieces, colors=shades, linewidths=width, rasterized=True))
        label = style.parameter_label(train.box.names, train.parameters[shown[k]])
        for axes, field in ((profile_before, fields[k]), (profile_after, mapped[k])):
            axes.plot(cut.distances, line @ field, color=colour, label=label)

    outcome = "after alignment" if model.ensemble.common.maps.modes.any() else "unchanged: the model has no maps"
    for axes, title in ((before, "(a) Fronts before alignment"), (after, f"(b) Fronts {outcome}")):
        _draw_scene(axes, flat, cut)
        style.label_plane(axes, planes.titled(title, sheet), sheet.axes)
        planes.show(axes, focus.framed(aspect))
    for axes, title in ((profile_before, "(c) Profile before alignment"), (profile_after, f"(d) Profile {outcome}")):
        axes.set(title=title, xlabel=style.naming("Distance along", f"{cut.name} (orange)"))
        axes.margins(x=0)
        axes.grid()
    profile_before.set_ylabel(style.literal(views.sensor))
    after.set_ylabel("")
    style.legend_below(figure, profile_before.lines, 3)
    return figure


def _spread_out(fields: Floats) -> Ints:
    """Return a few snapshots, evenly spaced along the first principal component of their `fields`."""
    centred = fields - fields.mean(axis=0)
    scores = np.linalg.eigh(centred @ centred.T)[1][:, -1]
    order = np.argsort(scores if scores[0] <= scores[-1] else -scores, kind="stable")
    return order[np.unique(np.linspace(0, len(order) - 1, SHOWN).round().astype(int))]


def _along_wall(focus: Focus) -> Cut | None:
    """Return the busy part of the focus's wall, if the features reach that."""
    stretch, busy = focus.stretch, focus.moving[focus.stretch.nodes]
    if busy.max() < FAINT * focus.moving.max():
        return None
    first, last = stretch.arc[busy >= 0.5 * busy.max()][[0, -1]]
    room = max(0.25 * (last - first), 0.02)
    arc = np.linspace(max(first - room, 0), min(last + room, 1), SAMPLES)
    return Cut(stretch.at(arc), arc * norm(np.diff(stretch.points, axis=0)).sum(), focus.wall)


def _along_section(section: Profile, points: Floats) -> Cut:
    """Return the straight line that a section is in the view with these `points` (HF nodes, 2)."""
    first, last = section(points.T).T[[section.along.argmin(), section.along.argmax()]]
    return Cut(np.linspace(first, last, SAMPLES), np.linspace(0, norm(last - first), SAMPLES), section.name)


def _across_fronts(hf: Locator, focus: Focus, fields: Floats) -> Cut:
    """Return a straight line across the fronts that move, as far as it is inside.

    Its direction is the principal one of their unit normals. Those count by area, and not by steepness, or the boundary
    layer at a shock's foot would turn the line along the shock. It passes through the middle of the busiest fronts.
    """
    mesh, moving = hf.mesh, focus.moving[hf.mesh.triangles].mean(axis=1)
    slopes = np.array([hf.gradients(field) for field in fields - fields.mean(axis=0)])
    steepest = slopes[norm(slopes).argmax(axis=0), np.arange(len(moving))]
    normals, centres = steepest / (norm(steepest)[:, None] + 1e-300), mesh.points[mesh.triangles].mean(axis=1)
    in_view = np.all((focus.low <= centres) & (centres <= focus.high), axis=1)
    weights = mesh.sizes * (in_view * moving**8 + 1e-12)
    direction = np.linalg.eigh((weights * normals.T) @ normals)[1][:, 1]
    direction *= np.sign(direction[0]) or 1  # from left to right
    order = np.argsort(cross(direction, centres))
    shares = np.cumsum((weights * (1e-12 + (normals @ direction) ** 8))[order])
    middle = order[np.searchsorted(shares, shares[-1] / 2)]
    distances = norm(focus.high - focus.low) * np.linspace(-1, 1, 2 * SAMPLES + 1)
    points = centres[middle] + np.outer(distances, direction)
    inside = (hf(points).distances <= 1e-9 * distances[-1]) & np.all((focus.low <= points) & (points <= focus.high), 1)
    inside[SAMPLES] = True
    piece = inside & (np.cumsum(~inside) == np.sum(~inside[:SAMPLES]))
    return Cut(points[piece], distances[piece] - distances[piece][0], "the cut")


def _repeated(lines: Floats, periods: Floats) -> list[Floats]:
    """Return `lines` (n, points, 2), and their copies in the neighbouring periods."""
    turns = np.array(list(product((-1, 0, 1), repeat=len(periods))))
    return [line for shift in turns @ periods for line in lines + shift]


def _draw_scene(axes: Axes, hf: Locator, cut: Cut) -> None:
    """Draw the cut, and the domain in white on grey, without its periodic seams: they would look like walls."""
    edges = hf.mesh.points[hf.walls]
    axes.add_collection(LineCollection(_repeated(edges, hf.periods), colors="black", linewidths=0.6))
    axes.add_collection(LineCollection(_repeated(cut.points[None], hf.periods), colors=style.COLOURS[1], lw=1.3))
    loops = (Path(hf.mesh.points[[*loop, loop[0]]], closed=True) for loop in boundary_loops(hf.mesh))
    domain = Path.make_compound_path(*loops)
    copies = (Path(vertices, domain.codes) for vertices in _repeated(np.array([domain.vertices]), hf.periods))
    axes.add_artist(PathPatch(Path.make_compound_path(*copies), color="white", linewidth=0.3, zorder=0))
    axes.set_facecolor("0.9")
