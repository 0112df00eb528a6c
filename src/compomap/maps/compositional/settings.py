"""The settings of the polytope and of Psi."""

from typing import Annotated, Literal

from pydantic import Field

from compomap.sections import NO_SWITCH, Fraction, NonNegative, Point, Positive, Section


class PolytopeSettings(Section):
    """The polytope and its coarse mesh."""

    vertices: dict[str, list[Point]] = {}
    """Points on each named boundary. The corners, and what else the boundary needs, are added."""
    interior: list[Point] = []
    """Further vertices, inside the polytope."""
    fixed: bool = False
    """Whether to add no vertices but the ends of boundaries and periodic images."""
    seams: Literal["free", "pinned"] = "free"
    """Whether points may cross periodic sides, or only slide along them."""
    layers: Annotated[int, Field(ge=1, le=15), NO_SWITCH] | None = None
    """How many compositional maps are composed; by default one. Any value rules flows out."""
    degree: Annotated[int, Field(ge=1, le=10), NO_SWITCH] = 10
    """The polynomial degree kappa of Psi."""
    map_degree: Annotated[int, Field(ge=1, le=10), NO_SWITCH] = 6
    """That of the displacements, if it is lower."""
    length: Positive | None = None
    """The unit of length of the method; by default the first period, or the square root of the area."""


class PsiSettings(Section):
    """The problem that defines Psi."""

    epsilon: Fraction = 0.1
    """The Jacobian below which f_jac grows."""
    c_exp: Positive = 0.0025
    """The width of that barrier."""
    continuity: NonNegative = 0.03
    """The weight of the jumps of Psi's gradient between elements."""
    delta: NonNegative = 1e-6
    """How far Psi's boundary points may lie from the true boundary."""
