"""The settings of the regressed maps and of the registered ROM."""

from typing import Annotated, Literal

from pydantic import Field

from compomap.sections import NO_SWITCH, Count, Fraction, Order, Section

KernelName = Literal["linear", "thin_plate_spline", "cubic", "quintic", "multiquadric", "kriging"]
MOST_NODES_TO_REFINE = 250_000
"""Refining makes the mapped fields and their modes four times as large. In a volume, eight times is not worth it."""


class MapSettings(Section):
    """The kind of map, and its regression."""

    kind: Literal["auto", "compositional", "flow"] = "auto"
    """`auto` takes flows in space, and in the plane what validates better, unless the config shapes the polytope."""
    layers: Annotated[int, Field(ge=1, le=96), NO_SWITCH] | None = None
    """How many steps a flow takes; by default 5. Features that move far may need more."""
    functions: Annotated[int, Field(ge=4, le=1000), NO_SWITCH] = 100
    """How many smooth functions span each component of a flow's velocity."""
    kernel: KernelName | None = None
    """An RBF, or kriging; by default the best in cross-validation."""
    r_min: Fraction | None = None
    """Modes whose R-squared is not above this are dropped; null keeps all."""


class RomSettings(Section):
    """The registered ROM. No setting holds the linear ROM back: it chooses its kernel, and has no filter."""

    kernel: KernelName | None = None
    """An RBF, or kriging; by default the best in cross-validation."""
    modes: Count | None = None
    """The number of modes; by default all but negligible ones."""
    r_min: Fraction | None = None
    """Modes whose R-squared is not above this are dropped; null keeps all."""
    refinement: Annotated[int, Field(ge=0, le=3), NO_SWITCH] | None = None
    """How often the mesh of the mapped fields is refined; by default once, unless it is a volume, or has over
    250,000 nodes."""
    order: Order = 2
    """The degree of the polynomials that carry fields between the meshes."""
    standing: bool | None = None
    """Whether a part of the fields stays with the mesh, as a solver's noise does. By default cross-validation decides,
    if it has other settings to choose; otherwise there is one in space, and none in the plane."""
    local: bool | None = None
    """Whether neighbouring snapshots are registered to each other too, to take over where one frame does not serve.
    By default cross-validation decides, if it has other settings to choose."""
    blend: bool = True
    """Whether the linear ROM takes over where registration does not help."""
    fall_back: bool | None = None
    """Whether the linear ROM takes over everywhere. By default cross-validation decides, if it has other settings
    to choose."""

    def refinement_for(self, nodes: int, dimension: int) -> int:
        """Return the `refinement` that was asked for, or else the one that suits a mesh of so many `nodes`."""
        return int(dimension == 2 and nodes <= MOST_NODES_TO_REFINE) if self.refinement is None else self.refinement
