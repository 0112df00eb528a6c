"""A set of simulations that share a connectivity."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from compomap.arrays import Floats, Ints
from compomap.mesh.mesh import Mesh
from compomap.numerics.parameters import ParameterBox, nearest


@dataclass(frozen=True, eq=False)
class Snapshots:
    """Nodal fields at several parameter values.

    Attributes
    ----------
    mesh
        The connectivity and the boundaries, on the points of one of the snapshots.
    parameters : (snapshots, parameters)
    values : (snapshots, nodes, fields)
    coordinates : (snapshots, nodes, 2), or None where all have the mesh's own
    """

    mesh: Mesh
    parameter_names: tuple[str, ...]
    parameters: Floats
    field_names: tuple[str, ...]
    values: Floats
    coordinates: Floats | None = None

    def __len__(self) -> int:
        return len(self.parameters)

    @cached_property
    def box(self) -> ParameterBox:
        """The range of the parameters."""
        return ParameterBox.around(self.parameter_names, self.parameters)

    @cached_property
    def unit_parameters(self) -> Floats:
        """The parameters, scaled to the unit box."""
        return self.box.to_unit(self.parameters)

    def mesh_of(self, index: int) -> Mesh:
        """Return one snapshot's own mesh."""
        return self.mesh if self.coordinates is None else self.mesh.moved_to(self.coordinates[index])

    def subset(self, indices: Ints) -> "Snapshots":
        """Return some of the snapshots, on the same reference mesh."""
        coordinates = None if self.coordinates is None else self.coordinates[indices]
        return replace(self, parameters=self.parameters[indices], values=self.values[indices], coordinates=coordinates)

    def centred(self) -> "Snapshots":
        """Take the geometry of the snapshot nearest the centroid of the parameters as the reference."""
        return replace(self, mesh=self.mesh_of(nearest(self.unit_parameters, 0.5)))

    def field_scales(self) -> Floats:
        """Return each field's root mean square, or 1 for a field that is zero."""
        rms = np.sqrt(np.einsum("snf,snf->f", self.values, self.values) / np.prod(self.values.shape[:2]))
        return np.where(rms > 0, rms, 1.0)
