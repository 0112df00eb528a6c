"""Where the workflow and the resources are: inside the package when it came as a wheel, and else in the checkout."""

from pathlib import Path

_PACKAGED = Path(__file__).parents[1] / "_workflow"
ROOT = _PACKAGED if _PACKAGED.is_dir() else Path(__file__).parents[3]
