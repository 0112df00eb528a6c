"""The paper's relative L2 errors in parts: by boundary and by field, in the form in which they are written."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from compomap.data.measure import ROUND_OFF
from compomap.mesh.linear import Mass
from compomap.mesh.mesh import Mesh
from compomap.validation.scoring import Errors

VANISHING = 0.01
"""Where the truth is below this share of its size in the domain, an error relative to it says nothing."""


def absolute(error: float | None) -> str:
    """Write an absolute error to two digits."""
    return "n/a" if error is None or not np.isfinite(error) else f"{float(f'{error:.2g}'):g}"


@dataclass(frozen=True)
class Part:
    """The largest `errors` of each ROM in the domain, on a boundary or in a field.

    They are relative, unless there is a `scale`: the fields' root mean square in the domain.
    """

    kind: str  # "domain", "boundaries" or "fields"
    name: str
    errors: Mapping[str, float]
    scale: float | None = None

    @property
    def gain(self) -> float | None:
        """The linear ROM's error over the model's. Where both are exact there is none."""
        linear, registered = self.errors["linear"], self.errors["registered"]
        is_inexact = registered > 0 and max(linear, registered) > ROUND_OFF * (self.scale or 1)
        return linear / registered if is_inexact else None


def parts_of(summary: Mapping[str, Any]) -> list[Part]:
    """Return the domain, the boundaries and the fields of a `summary` that has errors."""
    errors, exceptions = summary["errors"], summary["absolute_errors"]

    def part(kind: str, name: str) -> Part:
        if found := exceptions.get(kind, {}).get(name):
            return Part(kind, name, {rom: float(found[rom]) for rom in errors}, found["scale"])
        sizes = {rom: each[kind] if kind == "domain" else each[kind][name] for rom, each in errors.items()}
        return Part(kind, name, {rom: np.nan if size is None else size for rom, size in sizes.items()})

    named = [(kind, name) for kind in ("boundaries", "fields") for name in errors["linear"][kind]]
    return [part(*each) for each in [("domain", ""), *named]]


def absolute_errors(scored: Mapping[str, Errors], mesh: Mesh) -> dict[str, Any]:
    """Return each ROM's largest root mean square error on those boundaries, and in those fields, that need it.

    There the largest relative error is of a snapshot that all but vanishes, as water does on a wall that is still dry.
    """
    first = scored["linear"]
    edges = [mesh.simplices, *(mesh.boundaries[name] for name in first.boundaries)]
    sizes = [Mass.on(mesh.points, cells).sizes.sum() or 1 for cells in edges]
    owners = first.field_of
    places = [("boundaries", name, 1 + k, owners >= 0) for k, name in enumerate(first.boundaries)]
    places += [("fields", name, 0, owners == k) for k, name in enumerate(first.field_names)]
    found: dict[str, Any] = {"boundaries": {}, "fields": {}}
    for kind, name, region, columns in places:
        scale = np.sqrt(first.norms[:, 0] @ columns / sizes[0]).mean()
        truths = np.sqrt(first.norms[:, region] @ columns / sizes[region])
        misses = {rom: np.sqrt(e.squares[:, e.size, region] @ columns / sizes[region]) for rom, e in scored.items()}
        worst = [np.argmax(miss / np.where(truths > 0, truths, sizes[region] ** -0.5)) for miss in misses.values()]
        if truths[worst].min() <= VANISHING * scale and np.isfinite(list(misses.values())).all():
            found[kind][name] = {rom: float(miss.max()) for rom, miss in misses.items()} | {"scale": float(scale or 1)}
    return found
