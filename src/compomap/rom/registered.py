"""The registered ROM."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from compomap.arrays import Bools, Floats, Ints
from compomap.data.layout import Layout
from compomap.maps.domain_map import DomainMap
from compomap.maps.space import Bijection, MapFamily
from compomap.mesh.locate.locator import Location
from compomap.mesh.reference import ReferenceMesh
from compomap.quantities.quantities import QuantitiesOfInterest
from compomap.regression.parameters import ParameterBox
from compomap.rom.bounds import Bounds
from compomap.rom.estimate import ErrorEstimate
from compomap.rom.local import LocalFrames
from compomap.rom.outputs import Output
from compomap.rom.parametric import ParametricMap
from compomap.rom.reduced import ReducedModel
from compomap.rom.suspects import Suspects
from compomap.rom.volumes import Volumes

STEP = 1e-6
"""In the unit box, for differences. It is long against round-off, and moves no point far within its cell."""


@dataclass(frozen=True, eq=False)
class Blend:
    """The `linear` ROM, and the `weights` (nodes, fields) that the registered one has beside it, from 0 to 1."""

    linear: ReducedModel
    weights: Floats

    @cached_property
    def rows(self) -> Ints:
        """The nodes at which the registered ROM counts at all."""
        return np.flatnonzero(self.weights.any(axis=1))

    def __call__(self, linear: Floats, registered: Floats) -> Floats:
        """Blend fields (..., nodes, fields) of both."""
        return linear + self.weights * (registered - linear)


@dataclass(frozen=True, eq=False)
class RegisteredRom:
    """The Lagrangian approximation u = s + u~ o Phi^-1, with all its parts in view."""

    box: ParameterBox
    field_names: tuple[str, ...]
    family: MapFamily
    maps: ParametricMap
    mapped: ReducedModel  # of u~, on the reference mesh refined `refinement` times
    refinement: int
    order: int = 1  # of its interpolation
    geometry: ReducedModel | None = None  # of the nodes' shifts, if the domain changes with the parameters
    layout: Layout = field(default_factory=Layout)  # the way back to the user's mesh and fields
    blend: Blend | None = None
    bounds: Bounds | None = None
    local: LocalFrames | None = None  # which take over where the common frame does not serve
    estimate: ErrorEstimate | None = None  # a trial's model has none of the rest
    jumps: ReducedModel | None = None  # of the values at `layout.jumps`, less their working nodes'
    quantities: QuantitiesOfInterest | None = None
    outputs: tuple[Output, ...] = ()
    suspects: Suspects = field(default_factory=Suspects)  # among its training snapshots
    provenance: str | None = None  # how it was made, as JSON, which it keeps whenever it is written

    @property
    def reference(self) -> ReferenceMesh:
        """The HF mesh in its reference shape."""
        return self.family.reference

    @property
    def standing(self) -> Floats | None:
        """s (nodes, fields), if there is one."""
        return self.maps.standing

    @property
    def falls_back(self) -> bool:
        """Whether it is the linear ROM everywhere."""
        return bool(self.blend and not self.blend.weights.any() and not self.local)

    def __call__(self, unit: Floats) -> Floats:
        """Return the fields (nodes, fields) at a point of the unit box."""
        return self.unmapping(unit)(self.mapped(unit))

    def nodes(self, unit: Floats) -> Floats:
        """Return the HF nodes there."""
        points = self.reference.mesh.points
        return points.copy() if self.geometry is None else points + self.geometry(unit)

    def deformation(self, unit: Floats) -> Bijection:
        """Return the map before the geometric one, with its proof."""
        return self.family.bijection(self.maps(unit))

    def map(self, unit: Floats, deformation: Bijection | None = None) -> DomainMap:
        """Return Phi. Its `deformation` may be given, to save the proof."""
        return DomainMap(
            self.reference, deformation or self.deformation(unit), self.nodes(unit) if self.geometry else None
        )

    def unmapping(
        self, unit: Floats, deformation: Bijection | None = None, location: Location | None = None
    ) -> Callable[[Floats], Floats]:
        """Return the function from mapped fields to the prediction at the HF nodes, or at a `location` among them."""
        unmap, volumes = self._unmapping(unit, deformation, location), self._volumes
        if not volumes:
            return unmap
        whole = self._unmapping(unit, deformation, None) if location else None
        return lambda mapped: volumes.keep(unit, values := unmap(mapped), whole(mapped) if whole else values)

    def _unmapping(
        self, unit: Floats, deformation: Bijection | None, location: Location | None
    ) -> Callable[[Floats], Floats]:
        hf, interpolator = self.reference.interpolator(0, 1), self.reference.interpolator(self.refinement, self.order)
        rows = self.blend.rows if self.blend and not location else np.arange(len((location or hf.nodes).cells))
        preimages = (deformation or self.deformation(unit)).inverse((location or hf.nodes)[rows])

        def there(nodal: Floats) -> Floats:
            return hf.read(nodal, location) if location else nodal

        standing = 0 if self.standing is None else there(self.standing).take(rows, axis=0)
        if self.blend:
            weights, linear = there(self.blend.weights).take(rows, axis=0), there(self.blend.linear(unit))
        carried = self.local and self.local(unit, location)

        def unmap(mapped: Floats) -> Floats:
            values = registered = interpolator.read(mapped, preimages) + standing
            if self.blend:
                values = linear.copy()
                plain = linear.take(rows, axis=0)  # far sooner than by an index
                values[rows] = plain + weights * (registered - plain)
            return self.bounded(carried.over(values) if carried else values)

        return unmap

    def bounded(self, values: Floats) -> Floats:
        """Return `values` (n, fields) within its bounds."""
        return self.bounds(values, self.field_names) if self.bounds else values

    def derivatives(self, unit: Floats, deformation: Bijection) -> tuple[Floats, Floats]:
        """Return the fields at the HF nodes, and their derivatives (parameters, nodes, fields) in the unit box.

        With the preimages X = Phi^-1(x), those of u~(X) are u~'(X) + grad u~(X) . X'. Local frames get central
        differences.
        """
        interpolator, mapped = self.reference.interpolator(self.refinement, self.order), self.mapped(unit)
        preimages, motions = deformation.inverse_rates(self.reference.nodes, self.maps.gradient(unit))
        values = interpolator.read(mapped, preimages) + (0 if self.standing is None else self.standing)
        rates = np.array([interpolator.read(change, preimages) for change in self.mapped.gradient(unit)])
        rates += [interpolator.slopes(mapped, preimages, motion) for motion in motions]
        if self.blend:
            values, rates = (
                self.blend(self.blend.linear(unit), values),
                self.blend(self.blend.linear.gradient(unit), rates),
            )
        if local := self.local:

            def moved(step: Floats) -> Floats:
                fields = self.bounded(local(unit + step).over(values + np.tensordot(step, rates, 1)))
                return self._volumes.keep(unit + step, fields, fields) if self._volumes else fields

            differences = [moved(step) - moved(-step) for step in STEP * np.eye(len(unit))]
            return moved(0 * unit), np.array(differences) / (2 * STEP)
        return self.bounded(values), self.bounds.rates(values, rates, self.field_names) if self.bounds else rates

    def without(self, held_out: Bools) -> "RegisteredRom":
        """Return the model with its regressions fitted anew, without the training snapshots that are `held_out`."""
        maps = replace(self.maps, regression=self.maps.regression.without(held_out))
        blend = self.blend and replace(self.blend, linear=self.blend.linear.without(held_out))
        local = self.local and self.local.without(held_out)
        return replace(self, maps=maps, mapped=self.mapped.without(held_out), blend=blend, local=local)

    @cached_property
    def _volumes(self) -> Volumes | None:
        if not (self.local and self.bounds and len(self.bounds.fractions)):
            return None
        return Volumes.of(self.local, self.bounds.fractions, self.layout, self.field_names)
