"""Pictures of 256 colours, whose files are a third of the size."""

import numpy as np
from PIL import Image
from scipy.spatial import KDTree

SIZE = 256
EXACT = 16
"""The commonest colours stay as they are: those of the paper, the ink and the curves."""
SAMPLE = 20_000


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
