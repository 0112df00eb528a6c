"""The stopping rule of Algorithm 1. The workflow applies it between jobs, so it imports nothing heavy."""

from compomap.arrays import Floats


def is_last_sweep(targets: Floats, sweep: int, first_templates: int, distributed: bool, n_max: int, tol: float) -> bool:
    """Tell whether the loop ends after the `sweep`, counted from 1, that reached `targets` (snapshots,)."""
    templates = first_templates + sweep - 1
    if templates >= min(n_max - 1, len(targets)):
        return True
    # With points alone there are no templates to learn, but a second sweep generalises better.
    return bool(targets.max() < tol) if distributed else sweep >= 2
