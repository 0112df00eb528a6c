"""The polytope Omega_p: a coarse straight-sided mesh whose boundary vertices lie on the domain's."""

from dataclasses import dataclass

from compomap.arrays import Bools, Floats, Ints
from compomap.fem.space import Space


@dataclass(frozen=True, eq=False)
class Polytope:
    """The polytope, and the pieces of the true boundary that its facets stand for."""

    space: Space  # the scalar finite element space on the coarse mesh
    facets: Ints  # (facets, 2): the vertices of each boundary facet, with the domain on the left
    arcs: Floats  # (facets, degree + 1, 2): its piece of the true boundary, at Gauss-Lobatto points of arc length
    curved: Bools  # (facets,)
    periodic: Ints  # (pairs, 2): facets that are translates, and run in opposite directions
    junctions: Ints  # the vertices where the boundary changes its name; along a free seam, where a wall does
    length: float  # the unit in which the method measures lengths

    @property
    def seams(self) -> Ints:
        """The periodic pairs of facets that points may cross: all, if the space has periods, or else none."""
        return self.periodic if len(self.space.periods) else self.periodic[:0]
