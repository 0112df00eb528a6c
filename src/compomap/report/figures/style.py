"""What all figures share: their look, and how they are saved."""

from collections.abc import Callable, Iterable, Sequence
from io import BytesIO
from pathlib import Path
from typing import Any

import matplotlib.backends.backend_pdf  # here, so that no worker has to load it again
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter
from matplotlib.transforms import Bbox
from matplotlib.tri import Triangulation
from PIL import Image
from PIL.PngImagePlugin import PngInfo

from compomap.arrays import Floats, norm
from compomap.io.store.atomic import replacing
from compomap.io.store.provenance import text_of
from compomap.mesh.mesh import Mesh
from compomap.regression.parameters import ParameterBox
from compomap.report.figures.lettering import add_fallback_fonts
from compomap.report.figures.palettes import with_palette
from compomap.report.focus import find_bodies
from compomap.validation.verdict import percent

WIDTH = 7.0
"""Of a journal's page, in inches."""
LETTERS_ACROSS = 140
"""About as many of a legend's letters fit into that."""
SMALL_BODY = 0.12
"""Below this fraction of the domain's size, a body gets a view of its own."""
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
"""Okabe and Ito's, which colour-blind readers can tell apart."""
LINEAR: dict[str, Any] = {"color": COLOURS[1], "marker": "s", "label": "linear"}
PAPER: dict[str, Any] = {"color": COLOURS[2], "marker": "^", "label": "the paper's method"}
REGISTERED: dict[str, Any] = {"color": COLOURS[0], "marker": "o", "label": "registered"}
STYLE: Any = {
    "font.family": "STIXGeneral",
    "mathtext.fontset": "stix",
    "font.size": 10,
    "axes.titlesize": 10,
    "legend.fontsize": 8.5,
    "legend.frameon": False,
    "lines.linewidth": 1.1,
    "lines.markersize": 2.8,
    "grid.color": "0.9",
    "grid.linewidth": 0.5,
    "pdf.fonttype": 42,
    "savefig.dpi": 220,
}


def panels(rows: int, columns: int, height: float, width: float = WIDTH, **options: Any) -> tuple[Figure, list[Axes]]:
    """Return a figure and its axes, row by row."""
    figure = Figure(figsize=(width, height), layout="compressed")
    return figure, list(figure.subplots(rows, columns, squeeze=False, **options).ravel())


def note(text: str) -> Figure:
    """Return a figure that only says why it has nothing to show."""
    figure = Figure(figsize=(WIDTH, 0.5))
    figure.suptitle(text, fontsize="medium")
    return figure


def draw(figure: Callable[[], Figure], paths: Iterable[str | Path]) -> None:
    """Make the `figure` in the common style, and save it."""
    with matplotlib.rc_context(STYLE):
        save(figure(), paths)


def save(figure: Figure, paths: Iterable[str | Path]) -> None:
    """Write the figure in the format of each path, with its provenance."""
    add_fallback_fonts(figure)
    # Lay it out once: left to itself, savefig would do so twice for each format.
    FigureCanvasAgg(figure)
    figure.draw_without_rendering()
    figure.set_layout_engine(None)
    box = figure.get_tightbbox().padded(0.06)
    for path in paths:
        with replacing(path) as draft:
            if Path(path).suffix == ".pdf":
                figure.savefig(draft, bbox_inches=box, metadata={"CreationDate": None, "Subject": text_of(path)})
            else:
                _save_png(figure, box, draft, text_of(path))


def _save_png(figure: Figure, box: Bbox, path: Path, provenance: str) -> None:
    buffer, notes = BytesIO(), PngInfo()
    figure.savefig(buffer, format="png", bbox_inches=box, pil_kwargs={"compress_level": 0})
    notes.add_text("provenance", provenance)
    with Image.open(buffer) as picture:
        shaded = any(axes.get_label() == "<colorbar>" for axes in figure.axes)  # a palette would show as bands
        smaller = picture.convert("RGB") if shaded else with_palette(picture)
        smaller.save(path, "PNG", pnginfo=notes, dpi=picture.info["dpi"])


def literal(text: str) -> str:
    """Keep a user's text from being read as mathematics."""
    return text.replace("$", r"\$")


def parameter_label(names: Sequence[str], values: Floats, halves: int = 1) -> str:
    """Return a label such as 'H = 1, Ma = 0.92', in lines that fit over so many `halves` of a page."""
    lines: list[str] = []
    for part in (f"{name} = {value:.4g}" for name, value in zip(names, values, strict=True)):
        if lines and len(lines[-1] + part) < halves * LETTERS_ACROSS / 4:
            lines[-1] += f", {part}"
        else:
            lines.append(part)
    return literal(",\n".join(lines))


def naming(words: str, name: str) -> str:
    """Return a label for half a page: some `words`, and a user's `name` after them or, if it is long, below them."""
    return words + (" " if len(words + name) < LETTERS_ACROSS / 3.3 else "\n") + literal(name)


def legend_below(figure: Figure, artists: Iterable[Artist], columns: int = 4) -> None:
    """Name the `artists` under the panels, where it hides nothing, in as many of `columns` as fit."""
    handles = list(artists)
    labels = [str(handle.get_label()) for handle in handles]  # given outright, or those that start with _ are dropped
    longest = max(len(line) for label in labels for line in label.split("\n"))
    fitting = int(LETTERS_ACROSS * figure.get_figwidth() / WIDTH / (longest + 10))
    figure.legend(handles, labels, loc="outside lower center", ncols=max(1, min(columns, fitting)))


def in_percent(axis: Axis) -> None:
    """Label a logarithmic axis of relative errors as the report writes them. A short one needs more than decades."""
    decades = np.ptp(np.log10(axis.get_view_interval()))
    axis.set_major_locator(LogLocator(subs=(1,) if decades > 2.5 else (1, 2, 5) if decades > 0.7 else "all"))
    axis.set_major_formatter(FuncFormatter(lambda error, _: percent(error)))
    axis.set_minor_formatter(NullFormatter())


def scale_like(axes: Axes, axis: str, box: ParameterBox, index: int) -> None:
    """Give the "x" or "y" `axis` the scale of a parameter. A negative range stays linear."""
    if box.scales[box.names[index]] == "log" and box.low[index] > 0:
        axes.set(**{f"{axis}scale": "log"})


def triangulation(mesh: Mesh) -> Triangulation:
    """Return the mesh as Matplotlib's."""
    return Triangulation(mesh.points[:, 0], mesh.points[:, 1], mesh.triangles)


def draw_outline(axes: Axes, mesh: Mesh, title: str = "", whole: bool = False, along: Sequence[int] = (0, 1)) -> None:
    """Draw the boundary, and set the axes up for a picture of the near field, or of the `whole` domain.

    Limits that have been set stay as they are.
    """
    axes.add_collection(LineCollection(list(mesh.points[mesh.outline]), colors="black", linewidths=0.6))
    label_plane(axes, title, along)
    if not whole and axes.get_autoscale_on() and (view := near_field(mesh)):
        zoom(axes, *view)


def near_field(mesh: Mesh) -> tuple[Floats, float] | None:
    """Return the centre and the radius of a view of the bodies, if they are lost in a picture of the domain.

    The bodies are the holes, or else the finely meshed part of the boundary.
    """
    ends = mesh.points[mesh.outline]
    lengths = norm(ends[:, 1] - ends[:, 0])
    holes = [mesh.points[loop] for loop in find_bodies(mesh)]
    bodies = np.vstack(holes) if holes else ends[lengths <= 1.5 * np.median(lengths)].reshape(-1, 2)
    size = float(np.ptp(bodies, axis=0).max())
    if size > SMALL_BODY * np.ptp(mesh.points, axis=0).max():
        return None
    return (bodies.min(axis=0) + bodies.max(axis=0)) / 2, size


def label_plane(axes: Axes, title: str, along: Sequence[int] = (0, 1)) -> None:
    """Set the axes up for a picture of the plane `along` two coordinates."""
    axes.set(xlabel=f"${'xyz'[along[0]]}$", ylabel=f"${'xyz'[along[1]]}$", aspect="equal", title=title)
    axes.margins(0.02)
    axes.autoscale_view()


def draw_edges(axes: Axes, mesh: Mesh, colour: str = "0.35", width: float = 0.12) -> None:
    """Draw the edges of all triangles."""
    axes.triplot(triangulation(mesh), color=colour, linewidth=width, rasterized=True)


def zoom(axes: Axes, centre: Floats, radius: float) -> None:
    """Show a square round `centre`."""
    x, y = np.add.outer(centre, [-radius, radius])
    axes.set(xlim=x, ylim=y)
