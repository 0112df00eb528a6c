"""DIPY's symmetric normalisation (SyN) of two images, and the search for its settings."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from dipy.align import VerbosityLevels
from dipy.align.imwarp import SymmetricDiffeomorphicRegistration
from dipy.align.metrics import CCMetric, EMMetric, SSDMetric

from compomap.arrays import Bools, Floats

PATCH = 24
METRICS = {
    "SSD": lambda smoothing: SSDMetric(2, smooth=smoothing),
    "CC": lambda smoothing: CCMetric(2, sigma_diff=smoothing),
    "EM": lambda smoothing: EMMetric(2, smooth=smoothing),
}
CHOICES: dict[str, tuple[Any, ...]] = {
    "smoothing": (0.5, 1),
    "step": (0.25,),
    "blur": (0.2,),
    "solid": ("zero",),
    "iterations": ((40, 20, 10, 5), (80, 40, 20, 0), (20, 10, 5, 0), (10, 5, 3, 0), (20, 10, 0, 0), (20, 10, 5, 0, 0)),
}
"""What to try in place of the defaults of `Syn`, in this order."""


@dataclass(frozen=True)
class Syn:
    """SyN's settings.

    Attributes
    ----------
    smoothing, step
        Of each update, in pixels.
    blur
        Of the coarser levels' images.
    solid
        What the blade is filled with: the nearest "wall" value, or "zero".
    iterations
        On each level, from the coarsest. The last has the whole raster.
    """

    metric: str
    smoothing: float = 2
    step: float = 0.5
    blur: float = 0.6
    solid: str = "wall"
    iterations: tuple[int, ...] = (40, 20, 10, 0)

    def __call__(self, template: Floats, image: Floats, solid: Bools) -> Floats:
        """Return the displacement (size, size, 2), in pixels, at whose ends `image` looks like `template`."""
        pair = np.array([template, image]) * (~solid if self.solid == "zero" else 1)
        # SyN scales each image by its own range, which would set their levels apart. These corners are off the passage.
        pair[:, :PATCH, :PATCH], pair[:, -PATCH:, -PATCH:] = pair.min(), pair.max()
        syn = SymmetricDiffeomorphicRegistration(
            METRICS[self.metric](self.smoothing),
            level_iters=list(self.iterations),
            step_length=self.step,
            ss_sigma_factor=self.blur,
            inv_iter=5,  # DIPY's 20 cost more, and align no better
        )
        syn.verbosity = VerbosityLevels.NONE
        return syn.optimize(*pair).get_forward_field()


def try_settings(trial: Callable[[Syn], dict[str, float]]) -> dict[Syn, dict[str, float]]:
    """Lower the "template" misfit of a `trial` by one setting after another, with the best two metrics."""
    trials = {syn: trial(syn) for syn in map(Syn, METRICS)}

    def misfit(syn: Syn) -> float:
        return trials[syn]["template"]

    for best in sorted(trials, key=misfit)[:2]:
        for name, values in CHOICES.items():
            others = [replace(best, **{name: value}) for value in values]
            trials |= {syn: trial(syn) for syn in others}
            best = min([best, *others], key=misfit)
    return trials
