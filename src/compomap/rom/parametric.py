"""The parametric map: from the registered training maps to a map at any parameter value."""

from dataclasses import dataclass

import numpy as np

from compomap.arrays import Floats
from compomap.maps.compositional import ReferenceDomain
from compomap.maps.displacement import OrthonormalBasis
from compomap.mesh.linear import interpolation_matrix, refine
from compomap.numerics.rbf import Regression
from compomap.numerics.validation import best_kernel, r_squared, significant
from compomap.registration.greedy import Sweep
from compomap.registration.tracking import TrackedPoints
from compomap.snapshots import Snapshots


@dataclass(frozen=True, eq=False)
class ParametricMap:
    """The displacement as a function of the parameters.

    Attributes
    ----------
    modes : (polytope nodes, 2, m)
        The nodal values of the modes that passed the R-squared filter.
    regression
        Of their coefficients.
    r_squared
        Of all modes, the dropped ones too.
    """

    modes: Floats
    regression: Regression
    r_squared: Floats

    def __call__(self, unit: Floats) -> Floats:
        """Return the nodal values of the displacement, at one point `unit` of the unit box."""
        return self.modes @ self.regression(unit[None])[0]


def regress_maps(
    basis: OrthonormalBasis,
    sweep: Sweep,
    parameters: Floats,
    kernel: str | None,
    r_min: float | None,
    seed: int,
) -> ParametricMap:
    """Fit the coefficients of `sweep` over `parameters` in the unit box, and drop the modes that are noise."""
    chosen = best_kernel(parameters, sweep.coefficients, kernel)
    kept = significant(parameters, sweep.coefficients, chosen, r_min, seed)
    return ParametricMap(
        basis.expand(sweep.modes[kept].T),
        Regression(parameters, sweep.coefficients[:, kept], chosen),
        r_squared(parameters, sweep.coefficients, chosen, seed),
    )


def map_snapshots(snapshots: Snapshots, domain: ReferenceDomain, maps: ParametricMap, refinement: int) -> Snapshots:
    """Return the fields u o Phi, on the reference mesh refined `refinement` times.

    The maps are the regressed ones, since prediction will undo those. A finer mesh blurs a shock less.
    The geometric map drops out: it takes each reference cell to the same cell of the snapshot's mesh.
    """
    mesh = refine(snapshots.mesh, refinement)
    nodes = TrackedPoints.at(domain.psi, mesh.points)
    values = np.empty((len(snapshots), len(mesh.points), len(snapshots.field_names)))
    for index, unit in enumerate(snapshots.unit_parameters):
        moved = nodes.move(maps(unit)).in_domain
        values[index] = interpolation_matrix(domain.locator, moved) @ snapshots.values[index]
    return Snapshots(mesh, snapshots.parameter_names, snapshots.parameters, snapshots.field_names, values)
