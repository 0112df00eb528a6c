"""What one file holds, whatever its format."""

from dataclasses import dataclass, field

from compomap.arrays import Floats, Ints
from compomap.mesh.mesh import Mesh


@dataclass(frozen=True, eq=False)
class Solution:
    """The planar mesh and the fields of one file. Nodes and cells are in the file's order.

    Attributes
    ----------
    format
        Its name, for people.
    mesh
        None where the file has no cells, as in a restart. A high-order cell is split into linear ones.
    points : (nodes, 2), or None where the file has no coordinates
    node_fields : name to (nodes,), or to (nodes, components) for a vector
    cell_fields : name to (file's cells,), or to (file's cells, components)
    owners : (mesh's cells,), or None where no cell was split
        The file's cell that each cell of `mesh` is part of.
    axes
        Which of the file's x, y and z the two coordinates are, and so which components of a vector lie in the plane.
    """

    format: str
    mesh: Mesh | None
    points: Floats | None
    node_fields: dict[str, Floats] = field(default_factory=dict)
    cell_fields: dict[str, Floats] = field(default_factory=dict)
    owners: Ints | None = None
    axes: tuple[int, int] = (0, 1)
