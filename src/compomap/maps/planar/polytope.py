"""The polytope Omega_p: a coarse straight-sided mesh whose boundary vertices lie on the domain's."""

from dataclasses import dataclass

from compomap.arrays import Bools, Floats, Ints
from compomap.fem.space import Space


@dataclass(frozen=True, eq=False)
class Polytope:
    """The polytope, and the pieces of the true boundary that its facets stand for.

    Attributes
    ----------
    space
        The scalar finite element space on the coarse mesh.
    facets : (facets, 2)
        The vertices of each boundary facet, with the domain on the left.
    arcs : (facets, degree + 1, 2)
        Each facet's piece of the true boundary, at the Gauss-Lobatto points of its arc length.
    curved : (facets,)
    periodic : (pairs, 2)
        Facets that are translates of one another. They run in opposite directions.
    junctions : (junctions,)
        The vertices where the boundary changes its name. Along a free seam, those where a wall does.
    length
        The unit in which the method measures lengths.
    """

    space: Space
    facets: Ints
    arcs: Floats
    curved: Bools
    periodic: Ints
    junctions: Ints
    length: float

    @property
    def seams(self) -> Ints:
        """The periodic pairs of facets that points may cross: all, if the space has periods, or else none."""
        return self.periodic if len(self.space.periods) else self.periodic[:0]
