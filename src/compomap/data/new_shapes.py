"""Where a model's boundary nodes lie on a new shape, which comes as a mesh of the domain or as a surface alone."""

from dataclasses import replace

import numpy as np

from compomap.arrays import Floats
from compomap.data.layout import Layout
from compomap.data.members import Working
from compomap.data.planes import XY, in_plane
from compomap.data.shapes import Shapes
from compomap.data.snapshots import Snapshots
from compomap.errors import InputError
from compomap.mesh.cells import same_cells
from compomap.mesh.matching.correspondence import match_outlines
from compomap.mesh.matching.surfaces import Membrane
from compomap.mesh.mesh import Mesh

SOURCE, MODEL = "The new shape", "the training snapshots"


def placed_on(given: Mesh, shapes: Shapes, working: Mesh, layout: Layout) -> Floats:
    """Return all nodes of the `working` mesh, with those of its boundary on the `given` shape."""
    base, points = working.moved_to(shapes.base), shapes.base.copy()
    if given.dimension < base.dimension:
        if len(shapes.boundaries) > 1 or base.is_planar:
            raise InputError("A surface alone gives the shape of one boundary of a volume. Give a mesh of the domain.")
        membrane, (low, high) = Membrane(base, MODEL), np.quantile(points, [0, 1], axis=0)
        box = np.array([low, high]) + np.outer([-1e-6, 1e-6], high - low)  # half a body may stand for the whole
        points[membrane.nodes] = membrane.onto_parts({shapes.boundaries[0]: (given.points, given.simplices)}, box)
        return points
    own = Working.of(SOURCE, in_plane(given, XY), bool(layout.on_cells), layout.faces is not None, layout.walls).mesh
    if not layout.is_morphed and same_cells(own, base):
        return own.points
    if base.is_planar:
        named = base if own.boundaries.keys() == base.boundaries.keys() else replace(base, boundaries={})
        match = match_outlines([named, own if named is base else replace(own, boundaries={})], [MODEL, SOURCE])[1]
        points[match.nodes] = match.images(curved=True)
    else:
        membrane = Membrane(base, MODEL)
        points[membrane.nodes] = membrane.onto(own, SOURCE)
    return points


def with_modes_of(train: Snapshots, test: Snapshots) -> Snapshots:
    """Return the `test` snapshots with their shapes' coefficients in the modes of a training set."""
    shapes = train.shapes
    assert shapes is not None
    meshes = (own.layout.users_mesh(own.mesh) for own in map(test.original, range(len(test))))
    modes = [shapes(placed_on(mesh, shapes, train.mesh, train.layout))[0] for mesh in meshes]
    return replace(test.with_modes(shapes, np.array(modes)), shapes=None)
