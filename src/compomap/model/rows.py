"""What a model gives for one row of checked parameters: on a mesh, on a boundary or at points."""

import warnings

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from compomap.arrays import Floats
from compomap.data.datasets import at_points, on_mesh
from compomap.data.resampling import Reading, Sites
from compomap.data.transfer import OtherMesh, within_cells
from compomap.errors import about
from compomap.io.export.boundaries import Boundary
from compomap.io.export.frames import framed
from compomap.io.inputs.meshes import as_numbers
from compomap.maps.domain_map import least_stretch
from compomap.mesh.matching.outline import at_like_height
from compomap.mesh.matching.surfaces import UNNAMED
from compomap.mesh.mesh import Mesh
from compomap.mesh.polygons import middles
from compomap.mesh.transfer.stencils import Resampling
from compomap.quantities.sides import parts_of
from compomap.rom.predictor import differences, read
from compomap.surrogate import Surrogate

OUTSIDE = 0.2
"""A field does not exist at a point where the nodes that lack it have this share. Less allows for rounded points."""
SHEAR = "wall_shear"
MOST_ROWS, MOST_NODES = 32, 500_000
"""So many rows go through in one pass, if their meshes together have no more nodes. A flow moves a copy for each."""


class RowPredictions:
    """Those of a surrogate, in the user's nodes, cells and names."""

    def __init__(self, rom: Surrogate) -> None:
        self._rom = rom

    def with_std(self, flow: xr.Dataset, row: Floats, is_on_own_mesh: bool) -> xr.Dataset:
        """Add the deviations of the fields and the quantities to a prediction."""
        rom, unit = self._rom, self._rom.box.to_unit(row)
        nodal, working = rom.std(unit, rom(unit)), self._working(unit)
        own = framed(on_mesh(rom.layout, rom.field_names, working, nodal), rom.layout.frame) if is_on_own_mesh else None
        for name, columns in rom.layout.columns(rom.field_names).items():
            if name in flow and own is None:
                axes = [f"{'cell_' * ('cell' in flow[name].dims)}{axis}" for axis in "xyz"[: working.points.shape[1]]]
                places = np.column_stack([flow.get(axis, 0 * flow[axes[0]]) for axis in axes])
                values = read(rom.reference, nodal[:, columns], rom.reference.moved(working.points)(places))
                flow[f"{name}_std"] = flow[name].copy(data=values.reshape(flow[name].shape)).where(flow[name].notnull())
            elif own is not None:
                flow[f"{name}_std"] = own[name]
        stds = self.stds(row)
        return flow.assign_attrs({name: stds[name] for name in stds if name.removesuffix("_std") in flow.attrs})

    def stds(self, row: Floats) -> dict[str, float]:
        """Return those of the quantities, as NAME_std."""
        return {f"{name}_std": size for name, size in self._rom.std_of_quantities(self._rom.box.to_unit(row)).items()}

    def derivatives_at(self, row: Floats, points: ArrayLike) -> xr.Dataset:
        """Differentiate the fields at fixed `points`."""
        rom, unit = self._rom, self.prove(row)
        rates = differences(lambda step: self.read(unit + step, points), len(row)) * rom.box.slopes(row)[:, None, None]
        flows = [at_points(rom.layout.split(rom.field_names, rate), np.array(points, float)) for rate in rates]
        return xr.concat(flows, "parameter", data_vars="all").assign_coords(parameter=list(rom.box.names))

    def predict(self, row: Floats, other: OtherMesh | None) -> xr.Dataset:
        """Predict on the own mesh, or on an `other`."""
        rom, unit = self._rom, self.prove(row)
        values, working = rom(unit), self._working(unit)
        if other is None:
            if rom.geometry:
                least_stretch(rom.reference.mesh, working.points)  # warns of a fold
            flow = on_mesh(rom.layout, rom.field_names, working, values, self._jumps(unit, values))
            flow = framed(flow, rom.layout.frame)
        else:
            with about("The mesh is not of the domain at these parameters"):
                there = self.read(unit, other.points, other.layout.mesh)
            jumps = self._jumps_at(other.inside, other.layout.at_nodes(there), unit, values) if rom.jumps else None
            flow = on_mesh(other.layout, rom.field_names, working.moved_to(other.points), there, jumps)
        flow.attrs = self._estimate(unit) | rom.read_off(row, working.points, values)
        return flow

    def on_boundary(self, row: Floats, name: str, other: OtherMesh | None) -> xr.Dataset:
        """Predict on one boundary of either."""
        rom, unit, layout = self._rom, self.prove(row), self._rom.layout
        working = self._working(unit)
        users = layout.users_mesh(working) if other is None else other.layout.mesh
        assert users is not None
        side, derived = Boundary.of(users, name), {}
        if other is None:
            holders = layout.value_nodes(working, parts := working.boundary(name))
            values = rom.on_walls(unit, np.union1d(parts, holders))
            masked = layout.masked(rom.field_names, values)
            at_nodes = layout.at_nodes(masked, self._jumps(unit, values))[side.nodes]
            at_faces = side.means(layout, working, parts, masked[holders])
            if (
                (found := rom.quantities)
                and found.loads
                and name in found.walls
                and found.loads.frictions[name].kind == "gradient"
            ):
                shear = found.shear(name, working.points[found.nodes], values[found.nodes], rom.references(row))
                derived[SHEAR] = side.means(layout, working, parts_of(found.stencils[name])[0], shear)
        elif self._is_morphed_in_space:
            of_nodes = Sites(side.mesh.points, {name: np.arange(len(side.nodes))})
            at_nodes, at_faces = self._at_sites(unit, of_nodes, Sites.of_faces(name, users.points, side.facets))
        else:
            at_nodes, at_faces = (
                self.read(unit, at, users) for at in (side.mesh.points, middles(users.points, side.facets))
            )
        values = values if other is None else rom.on_walls(unit)
        on_nodes, on_faces = (layout.split(rom.field_names, each) for each in (at_nodes, at_faces))
        on_faces = {field: on_faces[field] for field in layout.on_cells} | {
            k: v for k, v in derived.items() if k not in on_nodes
        }
        flow = side.dataset(side.mesh.points, on_nodes, on_faces)
        return flow.assign_attrs(self._estimate(unit) | rom.read_off(row, working.points, values))

    def at_points(self, row: Floats, points: ArrayLike) -> xr.Dataset:
        """Predict at some `points`."""
        rom, unit = self._rom, self.prove(row)
        if on_a_line := rom.layout.frame is not None and len(rom.layout.frame.axes) == 1:
            along = as_numbers("Points", points)
            points = along.reshape(-1, 1) * [1, 0] if along.shape[1:] in ((), (1,)) else along
        values, places = self.read(unit, points), np.array(points, float)
        if rom.jumps:
            at_nodes = rom(unit)
            values = values + self._jumps_at(places, values, unit, at_nodes)
        flow = at_points(rom.layout.split(rom.field_names, values), places[:, :1] if on_a_line else places)
        return flow.assign_attrs(self._estimate(unit))

    def read(self, unit: Floats, points: ArrayLike, own: Mesh | None = None) -> Floats:
        """Return the fields at `points`, which may be those of their `own` mesh."""
        rom = self._rom
        phi = rom.map(unit)
        location = (
            rom.reference.moved(rom.nodes(unit))(np.asarray(points, float))
            if own and rom.shapes
            else phi.locate(points)
        )
        if self._is_morphed_in_space:
            places, is_surface = np.asarray(points, float), rom.reference.mesh.dimension == 2
            return self._at_sites(unit, Sites(places, {UNNAMED: np.arange(len(places))} if is_surface else {}))[0]
        if rom.layout.is_morphed:
            places, working = np.asarray(points, float), self._working(unit)
            location = phi.locate(at_like_height(places, own, working)) if own and not rom.shapes else location
            values = rom.ensemble.bounded(
                Resampling.of(rom.reference.mesh, working.points, places, location)(rom(unit))
            )
        else:
            values = rom.ensemble(unit, location)
        for name, absent in rom.layout.absent.items():
            is_outside = read(rom.reference, absent[:, None] * 1.0, location)[:, 0] > OUTSIDE
            values[np.flatnonzero(is_outside)[:, None], rom.layout.columns(rom.field_names)[name]] = np.nan
        return values

    @property
    def _is_morphed_in_space(self) -> bool:
        return self._rom.layout.is_morphed and not self._rom.reference.mesh.is_planar

    def _at_sites(self, unit: Floats, *sites: Sites) -> list[Floats]:
        rom, nodal = self._rom, self._rom(unit)
        moved, is_absent = (
            rom.reference.moved(rom.nodes(unit)),
            np.isnan(rom.layout.masked(rom.field_names, nodal)) * 1.0,
        )
        readings = (Reading.of(moved, rom.layout, rom.field_names, each) for each in sites)
        return [np.where(each(is_absent) > 0.5, np.nan, rom.ensemble.bounded(each(nodal))) for each in readings]

    def _jumps(self, unit: Floats, values: Floats) -> Floats | None:
        """Return as much of the jumps, if there are any, as keeps the `values` at the working nodes within bounds."""
        if (rom := self._rom).jumps is None:
            return None
        means, jumps = values[rom.layout.working_nodes[rom.layout.jumps]], rom.jumps(rom.ensemble.recalled(unit))
        return rom.ensemble.bounded(means + jumps) - means

    def _jumps_at(self, points: Floats, smooth: Floats, unit: Floats, values: Floats) -> Floats:
        """Return what they change in the `smooth` values at `points`, which were interpolated across them."""
        layout, jumps = self._rom.layout, self._jumps(unit, values)
        changes = within_cells(points, layout.users_mesh(self._working(unit)), layout.at_nodes(values, jumps)) - smooth
        for name in layout.on_cells:
            changes[:, layout.columns(self._rom.field_names)[name]] = 0
        return changes

    def _working(self, unit: Floats) -> Mesh:
        return self._rom.reference.mesh.moved_to(self._rom.nodes(unit))

    def _estimate(self, unit: Floats) -> dict[str, float]:
        return {"error_estimate": float(self._rom.errors(unit)[0])}

    def quantities(self, rows: Floats) -> dict[str, Floats]:
        """Predict the quantities alone, for blocks of `rows` at a time."""
        size = max(1, min(MOST_ROWS, MOST_NODES // len(self._rom.reference.mesh.points)))
        blocks, shares = zip(
            *(self._rom.quantities_at(rows[k : k + size]) for k in range(0, len(rows), size)), strict=True
        )
        _warn_if_scaled(min(shares))
        return {name: np.concatenate([block[name] for block in blocks]) for name in blocks[0]}

    def derivatives(self, row: Floats) -> xr.Dataset:
        """Differentiate the fields and the quantities."""
        rom, unit, slopes = self._rom, self.prove(row), self._rom.box.slopes(row)
        values, rates, working = rom(unit), rom.ensemble.gradient(unit), self._working(unit)
        jumps = (
            rom.jumps.gradient(rom.ensemble.recalled(unit)) * slopes[:, None, None]
            if rom.jumps
            else [None] * len(slopes)
        )
        flows = [
            framed(on_mesh(rom.layout, rom.field_names, working, rate, jump), rom.layout.frame)
            for rate, jump in zip(rates * slopes[:, None, None], jumps, strict=True)
        ]
        fields = {
            name: (("parameter", *flows[0][name].dims), np.array([flow.variables[name].data for flow in flows]))
            for name in rom.layout.columns(rom.field_names)
        }
        others = rom.derivatives(row, working.points, values, rates)
        variables = {name: ("parameter", rate * slopes) for name, rate in others.items()}
        return xr.Dataset(fields | variables, {**flows[0].coords.variables, "parameter": list(rom.box.names)})

    def prove(self, row: Floats) -> Floats:
        """Return the parameters in the unit box, and warn if a map fails its proof there."""
        unit = self._rom.box.to_unit(row)
        _warn_if_scaled(self._rom.ensemble.share(unit))
        return unit


def _warn_if_scaled(share: float) -> None:
    if share < 1:
        cause = f"The map would fold at these parameters, so it is scaled down to {share:.0%} of its displacement."
        warnings.warn(f"{cause} Features may be out of place.", stacklevel=3)
