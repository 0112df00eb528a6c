"""Pictures of 256 colours: PNGs of a third of the size, and looping GIFs that do not flicker."""

import io
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.colors import to_rgb
from PIL import Image
from scipy.spatial import KDTree

from compomap.arrays import Floats
from compomap.io.store.atomic import write_bytes
from compomap.io.store.provenance import text_of

SIZE = 256
EXACT = 16
"""The commonest colours stay as they are: those of the paper, the ink and the curves."""
SAMPLE = 20_000
MOST_BYTES = 900_000
SWEEP_MS, PAUSE_MS, STEP_MS = 3000, 500, 100
SHADES = 6
"""From each ink to white, for the edges of text and lines."""


def with_palette(picture: Image.Image) -> Image.Image:
    """Return the picture with each pixel in the nearest colour of a palette that suits it.

    Pillow's own `quantize` would weigh colours by their area, and so neglect thin lines.
    """
    codes = np.asarray(picture.convert("RGBA")).view("<u4")[..., 0] & 0xFFFFFF
    present, counts = np.unique(codes, return_counts=True)
    colours = np.column_stack([present >> shift & 0xFF for shift in (0, 8, 16)]).astype(np.uint8)
    palette = colours
    if len(colours) > SIZE:
        shares = np.cumsum(counts**0.4)
        sample = Image.fromarray(colours[np.searchsorted(shares, np.linspace(0, shares[-1], SAMPLE))][None])
        others = np.array(sample.quantize(SIZE - EXACT, Image.Quantize.MEDIANCUT, kmeans=1).getpalette(), np.uint8)
        palette = np.vstack([colours[np.argsort(-counts, kind="stable")[:EXACT]], others.reshape(-1, 3)])
    nearest = np.zeros(1 << 24, np.uint8)
    nearest[present] = KDTree(palette).query(colours)[1]
    result = Image.fromarray(nearest[codes])
    result.putpalette(palette.tobytes())
    return result


def make_palette(fills: Floats, inks: Sequence[str]) -> Image.Image:
    """Return a palette with the colours `fills` (n, 3), and with shades of the `inks`."""
    shades = [np.linspace(to_rgb(ink), 1, SHADES) for ink in inks]
    palette = Image.new("P", (1, 1))
    palette.putpalette(np.unique(np.rint(255 * np.vstack([fills, *shades])).astype(np.uint8), axis=0).tobytes())
    return palette


def write_gif(path: str | Path, frames: Sequence[Image.Image], palette: Image.Image, is_in_time: bool = False) -> None:
    """Write `frames` there and back again, with their provenance. Fewer are kept if the file would be too large.

    Time only goes forwards, and keeps all frames, since a cycle would seem to run backwards in too few.
    """
    indexed = [frame.convert("RGB").quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames]
    count = len(indexed)
    if is_in_time:
        return write_bytes(path, _encode(indexed, [STEP_MS] * (count - 1) + [PAUSE_MS], path))
    while True:
        kept = [indexed[k] for k in np.linspace(0, len(indexed) - 1, count).round().astype(int)]
        content = _encode([*kept, *kept[-2:0:-1]], 2 * ([PAUSE_MS] + [SWEEP_MS // count] * (count - 2)), path)
        if len(content) <= MOST_BYTES or count <= 2:
            return write_bytes(path, content)
        count = max(2, count * MOST_BYTES // len(content))


def _encode(frames: Sequence[Image.Image], durations: list[int], path: str | Path) -> bytes:
    first, *rest = frames
    content = io.BytesIO()
    first.save(
        content,
        "GIF",
        save_all=True,
        append_images=rest,
        duration=durations,
        loop=0,
        comment=text_of(path),
        palette=first.getpalette(),
        optimize=True,
    )
    return content.getvalue()
