"""Looping GIFs with one palette, so that nothing flickers, and a bound on their size."""

import io
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.colors import to_rgb
from PIL import Image

from compomap.arrays import Floats
from compomap.io.store.atomic import write_bytes
from compomap.io.store.provenance import text_of

MOST_BYTES = 900_000
SWEEP_MS, PAUSE_MS = 3000, 500
SHADES = 6
"""From each ink to white, for the edges of text and lines."""


def make_palette(fills: Floats, inks: Sequence[str]) -> Image.Image:
    """Return a palette with the colours `fills` (n, 3), and with shades of the `inks`."""
    shades = [np.linspace(to_rgb(ink), 1, SHADES) for ink in inks]
    palette = Image.new("P", (1, 1))
    palette.putpalette(np.unique(np.rint(255 * np.vstack([fills, *shades])).astype(np.uint8), axis=0).tobytes())
    return palette


def write_gif(path: str | Path, frames: Sequence[Image.Image], palette: Image.Image) -> None:
    """Write `frames` there and back again, with their provenance. Fewer are kept if the file would be too large."""
    indexed = [frame.convert("RGB").quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames]
    count = len(indexed)
    while True:
        content = _encode([indexed[k] for k in np.linspace(0, len(indexed) - 1, count).round().astype(int)], path)
        if len(content) <= MOST_BYTES or count <= 2:
            return write_bytes(path, content)
        count = max(2, count * MOST_BYTES // len(content))


def _encode(frames: Sequence[Image.Image], path: str | Path) -> bytes:
    first, *rest = [*frames, *frames[-2:0:-1]]
    durations = 2 * ([PAUSE_MS] + [SWEEP_MS // len(frames)] * (len(frames) - 2))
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
