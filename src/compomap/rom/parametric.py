"""The parametric map: from the registered training maps to a map at any parameter value."""

from dataclasses import dataclass

import numpy as np

from compomap.arrays import Floats
from compomap.maps.compositional import Deformation, ReferenceDomain
from compomap.maps.geometry import Geometry
from compomap.numerics.rbf import Kernel, Regression
from compomap.numerics.validation import best_kernel, r_squared, significant
from compomap.registration.greedy import Sweep
from compomap.registration.tracking import TrackedPoints
from compomap.rom.refinement import refinement_of
from compomap.snapshots import Snapshots


@dataclass(frozen=True, eq=False)
class ParametricMap:
    """The displacement as a function of the parameters.

    Attributes
    ----------
    modes : (nodes of all layers, 2, m)
        The nodal values of the modes that passed the R-squared filter.
    regression
        Of their coefficients.
    r_squared
        Of all modes, the dropped ones too.
    layers
        How many layers the map has.
    """

    modes: Floats
    regression: Regression
    r_squared: Floats
    layers: int = 1

    def __call__(self, unit: Floats) -> Floats:
        """Return the nodal values of the displacement, at one point `unit` of the unit box."""
        return self.modes @ self.regression(unit[None])[0]


def regress_maps(
    geometry: Geometry,
    sweep: Sweep,
    parameters: Floats,
    kernel: str | None,
    r_min: float | None,
    seed: int,
) -> ParametricMap:
    """Fit the coefficients of `sweep` over `parameters` in the unit box, and drop the modes that are noise."""
    exact = sweep.degree and not kernel
    chosen = Kernel("polynomial", sweep.degree) if exact else best_kernel(parameters, sweep.coefficients, kernel)
    kept = significant(parameters, sweep.coefficients, chosen, r_min, seed)
    return ParametricMap(
        geometry.expand(sweep.modes[kept].T),
        Regression(parameters, sweep.coefficients[:, kept], chosen),
        r_squared(parameters, sweep.coefficients, chosen, seed),
        geometry.domain.layers,
    )


def map_snapshots(
    snapshots: Snapshots, domain: ReferenceDomain, maps: ParametricMap, refinement: int | None, order: int
) -> Snapshots:
    """Return the fields u o Phi, read with polynomials of `order`, on the reference mesh refined `refinement` times.

    The maps are the regressed ones, since prediction will undo those. A finer mesh blurs a shock less.
    The geometric map drops out: it takes each reference cell to the same cell of the snapshot's mesh.
    """
    refinement = refinement_of(len(snapshots.mesh.points), refinement)
    source, target = domain.lattice(0, order), domain.lattice(refinement, order)
    nodes = TrackedPoints(domain, target.nodes)
    values = np.empty((len(snapshots), len(target.mesh.points), len(snapshots.field_names)))
    for index, unit in enumerate(snapshots.unit_parameters):
        displacement = maps(unit)
        moved = nodes.move(Deformation.proven(domain, displacement).share * displacement)
        values[index] = source.read(snapshots.values[index], moved.location)
    return snapshots.with_values(target.mesh, values)
