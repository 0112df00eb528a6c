"""Reference solutions: test snapshots beside a training set, and the norms of an error on a snapshot's own mesh."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from compomap.arrays import Floats
from compomap.data.layout import Layout
from compomap.data.measure import Regions, parts_of_regions
from compomap.data.placing import nearest_present
from compomap.data.resampling import Reading, Sites
from compomap.data.snapshots import Snapshots
from compomap.errors import InputError
from compomap.mesh.linear import Mass, interpolation_matrix
from compomap.mesh.locate.locator import Locator
from compomap.mesh.matching.correspondence import match_outlines
from compomap.mesh.matching.outline import at_like_height, name_like
from compomap.mesh.matching.surfaces import Membrane
from compomap.mesh.mesh import Mesh
from compomap.mesh.transfer.stencils import Resampling
from compomap.rom.linear import fit_geometry

MARGIN = 0.5
"""By so many edge lengths a predicted shape may miss a test's without a warning, as `predict` allows."""
_READINGS = WeakKeyDictionary[Snapshots, tuple[Locator, dict[int, Reading]]]()


def matching(test: Snapshots, train: Snapshots) -> Snapshots:
    """Return the `test` snapshots on the training mesh, with their fields in the training order.

    If they came on other meshes, `values` are interpolated and serve for pictures. `score` uses the `originals`.
    """
    if set(test.field_names) != set(train.field_names):
        raise InputError(
            f"The test snapshots hold {', '.join(test.field_names)}, and the training snapshots "
            f"{', '.join(train.field_names)}. Name the common ones in snapshots.fields."
        )
    if not test.originals and not train.originals and test.has_nodes_of(train):
        test = _in_order(replace(test, mesh=train.mesh.moved_to(test.mesh.points)), train)
        return _filled(replace(test, layout=replace(test.layout, absent=train.layout.absent)))

    geometry = fit_geometry(train)
    shifts = [geometry(unit) if geometry else 0 for unit in train.box.to_unit(test.parameters)]
    shapes = [train.mesh.moved_to(train.mesh.points + shift) for shift in shifts]
    originals, values, is_new = [], [], not test.has_nodes_of(train)
    for index, shape in enumerate(shapes):
        own = _filled(_in_order(test.original(index), train))
        originals.append(replace(own, mesh=_named(own.mesh, f"Test snapshot {index + 1}", shape, train, is_new)))
        values.append(interpolation_matrix(Locator(own.mesh), shape.points) @ own.values[0])
    coordinates = np.array([shape.points for shape in shapes]) if geometry else None
    moved = replace(train, values=np.array(values), coordinates=coordinates, originals=tuple(originals))
    return replace(moved, parameters=test.parameters, outputs=test.outputs, jumps=None)


def _named(mesh: Mesh, source: str, predicted: Mesh, train: Snapshots, is_new: bool) -> Mesh:
    """Give a test's `mesh` the training set's names. Where each shape has its own, the `predicted` one may be off."""
    if train.layout.is_morphed and not mesh.is_planar:
        Membrane(train.mesh, "the training snapshots").require_like(mesh, source)
        return mesh
    if not train.layout.is_morphed:
        return name_like(mesh, predicted, f"{source} and the training snapshots are not of one domain")
    match = match_outlines([train.mesh, mesh], ["the training snapshots", source])[1]
    try:
        named = name_like(mesh, predicted, f"{source} does not have the shape that the model predicts", MARGIN)
    except InputError as error:
        named = replace(mesh, boundaries=match.names(train.mesh))
        if is_new:
            warnings.warn(f"{error} This counts in its error.", stacklevel=3)
    return mesh if mesh.boundaries.keys() == train.mesh.boundaries.keys() else named


@dataclass(frozen=True, eq=False)
class ReferenceSolution:
    """A snapshot's `values` on its own mesh, each region's Gram matrix, and the way there from the working mesh."""

    values: Floats
    masses: list[list[Mass]]  # for each of the `regions`' kinds of field
    transfer: Callable[[Floats], Floats]
    regions: Regions

    @classmethod
    def of(cls, snapshots: Snapshots, index: int) -> "ReferenceSolution":
        """Return one of the `snapshots`. Cell data have the value of the centre on each cell or face."""
        own, names = snapshots.original(index), list(snapshots.mesh.boundaries)
        mesh = own.mesh if snapshots.originals else snapshots.mesh  # which knows its simplices already
        transfer = _transfer(snapshots, index, own.mesh) if snapshots.originals else np.asarray
        regions = Regions.of(mesh, names, own.layout, own.field_names) if snapshots.originals else snapshots.regions
        whole, masses = [Mass.on(own.mesh.points, cells) for cells in parts_of_regions(mesh, names)], {}
        for name, columns in own.layout.columns(own.field_names).items():
            if (kind := regions.kinds[columns[0]]) not in masses:
                masses[kind] = _masses(whole, mesh, own.layout, name)
        return cls(own.values[0], list(masses.values()), transfer, regions)

    @cached_property
    def norms(self) -> Floats:
        """The snapshot's squared norms, (regions, fields)."""
        return self._squared_norms(self.values)

    def squared_errors(self, prediction: Floats) -> Floats:
        """Return the squared norms (regions, fields) of the error of a `prediction` on the working mesh."""
        return self._squared_norms(self.transfer(prediction) - self.values)

    def mean_squares(self, prediction: Floats) -> Floats:
        """Return the same as means over the nodes or cells, which the measure takes."""
        return self.regions.means((self.transfer(prediction) - self.values) ** 2)

    def error(self, prediction: Floats) -> Floats:
        """Return its relative error (regions,), of all fields together."""
        return ratio(self.squared_errors(prediction).sum(axis=1), self.norms.sum(axis=1))

    def distance(self, one: Floats, other: Floats) -> Floats:
        """Return how far two predictions are apart, in the same measure."""
        return ratio(self._squared_norms(self.transfer(one - other)).sum(axis=1), self.norms.sum(axis=1))

    def _squared_norms(self, fields: Floats) -> Floats:
        if len(self.masses) == 1:
            return np.array([mass.squared_norms(fields) for mass in self.masses[0]])
        norms = np.empty((len(self.masses[0]), fields.shape[1]))
        for kind, masses in enumerate(self.masses):
            columns = self.regions.kinds == kind
            norms[:, columns] = [mass.squared_norms(np.ascontiguousarray(fields[:, columns])) for mass in masses]
        return norms


def _masses(whole: list[Mass], mesh: Mesh, layout: Layout, name: str) -> list[Mass]:
    """Return each region's Gram matrix for one of the user's fields, given those of the `whole` mesh's nodes."""
    masses = whole
    if name in layout.on_cells:
        masses = [Mass(np.repeat(layout.value_nodes(mesh, m.simplices)[:, None], 2, axis=1), m.sizes) for m in whole]
    if name not in layout.absent:
        return masses
    masses = [Mass(m.simplices, m.sizes * ~layout.absent[name][m.simplices].any(axis=1)) for m in masses]
    if not masses[0].sizes.any() and len(masses) > 1:  # it is of the boundary alone
        masses[0] = Mass(np.vstack([m.simplices for m in masses[1:]]), np.concatenate([m.sizes for m in masses[1:]]))
    return masses


def _transfer(snapshots: Snapshots, index: int, own: Mesh) -> Callable[[Floats], Floats]:
    """Return the way from the working mesh to the nodes of one snapshot's `own`."""
    shape = snapshots.mesh_of(index)
    if not snapshots.layout.is_morphed:
        return interpolation_matrix(Locator(shape), own.points).dot
    if not own.is_planar:
        locator, readings = _READINGS.setdefault(snapshots, (Locator(snapshots.mesh), {}))
        if index not in readings:
            sites = Sites.of(own, own.points)
            readings[index] = Reading.of(locator.moved(shape.points), snapshots.layout, snapshots.field_names, sites)
        return readings[index]
    location = Locator(snapshots.mesh).moved(shape.points)(at_like_height(own.points, own, shape))
    return Resampling.of(snapshots.mesh, shape.points, own.points, location)


def _in_order(test: Snapshots, train: Snapshots) -> Snapshots:
    order = [test.field_names.index(name) for name in train.field_names]
    values = test.values if test.field_names == train.field_names else test.values[..., order]
    absent = {name: mask for name, mask in test.layout.absent.items() if name in train.layout.absent}
    for name in test.layout.absent.keys() - absent.keys():
        if not test.layout.on_boundary_alone(name, test.mesh):  # or else it is still zero inside, as at the start
            raise InputError(f"A test snapshot has {name} = nan where the training snapshots have values.")
    layout = replace(test.layout, vectors=train.layout.vectors, absent=absent)
    return replace(test, field_names=train.field_names, values=values, layout=layout)


def _filled(test: Snapshots) -> Snapshots:
    """Give each field its nearest values where it is absent, as the training snapshots have them."""
    values, columns = test.values.copy() if test.layout.absent else test.values, test.layout.columns(test.field_names)
    for name, absent in test.layout.absent.items():
        values[..., columns[name]] = values[..., columns[name]][:, nearest_present(test.mesh.points, absent)]
    return replace(test, values=values)


def ratio(squares: Floats, norms: Floats) -> Floats:
    """Return the relative errors, given their squares' parts. Where a snapshot is zero, its error is absolute."""
    return np.sqrt(squares / np.where(norms > 0, norms, 1))
