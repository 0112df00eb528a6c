"""The settings of landmarks, objectives and their solvers."""

from typing import Annotated, Literal

from pydantic import Field

from compomap.arrays import Floats
from compomap.sections import NO_SWITCH, Count, Fraction, NonNegative, Number, Order, Point, Positive, Section


class BoundaryDetector(Section):
    """A landmark that is found in a profile along a boundary."""

    boundary: str
    """The boundary's name."""
    along: Annotated[list[Point], Field(min_length=2)] | None = None
    """Points that the profile runs through, in order; by default the whole boundary, from its left end."""


class ShockDetector(BoundaryDetector):
    """Where a field falls through a level. `along` must follow the flow."""

    type: Literal["shock"]
    field: str = "Mach"
    """A field, or Mach, Pressure or Entropy."""
    level: Number = 1.0
    """The value that the field falls through."""
    drop: NonNegative = 1e-2
    """The least fall across one facet."""


class PeaksDetector(BoundaryDetector):
    """The first peaks of a field."""

    type: Literal["peaks"]
    field: str
    """A field, or Mach, Pressure or Entropy."""
    count: Count = 1
    """How many peaks."""
    threshold: Fraction = 0.3
    """The least height, as a fraction of the largest, over the profile's first value."""


class CloudDetector(Section):
    """Points picked by a criterion, and matched by coherent point drift."""

    type: Literal["cloud"]
    field: str
    """A field, or Mach, Pressure or Entropy."""
    criterion: Literal["gradient", "value"] = "gradient"
    """What must be large."""
    threshold: Fraction = 0.5
    """How large, from the snapshot's least (0) to its most (1)."""
    most: Count = 100
    """The most points in a cloud."""
    beta: Positive = 2.0
    """The distance over which points move together, in radii of the cloud."""
    stiffness: Positive = 2.0
    """The weight of the motion's smoothness."""
    outliers: Fraction = 0.0
    """The expected fraction of stray points."""


Detector = Annotated[ShockDetector | PeaksDetector | CloudDetector, Field(discriminator="type")]


class ObjectiveSettings(Section):
    """The objective f_tg + xi f_pen."""

    xi: Positive | None = None
    """The weight of the penalties; by default a hundredth of the mean target before registration. Without a joint
    alignment, cross-validation also tries its multiples by powers of ten."""
    distributed: bool = True
    """Whether the target has the distributed sensor."""
    landmark_weight: Positive = 1.0
    """The weight of the point-set target, which is there if `landmarks` lists any."""
    jacobian_penalty: bool = True
    """Whether the penalty has f_jac."""
    mesh_penalty: bool = False
    """Whether the penalty has f_msh."""
    wall_penalty: bool = True
    """Whether the penalty has f_wall, which keeps the wall distances of a boundary layer's nodes."""
    smoothness_penalty: bool = True
    """Whether the penalty has the H2 seminorm."""
    kappa_msh: Positive = 10.0
    """The loss of a cell's quality above which f_msh grows."""
    epsilon: Fraction = 0.3
    """The Jacobian below which f_jac grows."""
    c_exp: Positive = 0.02
    """The width of that barrier."""
    order: Order = 2
    """The degree of the polynomials that interpolate the sensor."""
    points: Annotated[int, Field(ge=100)] | None = 2000
    """How many HF nodes are quadrature points, or twice as many in a volume; null takes all, as f_msh does."""
    node_weight: NonNegative = 1.0
    """The weight of the misfit summed node by node, beside the one summed by area."""
    background: Annotated[int, Field(ge=0, le=8), NO_SWITCH] | None = None
    """The template space holds the polynomials in x and y up to this degree, or by default none."""


class SolverSettings(Section):
    """The optimiser of one registration."""

    iterations: Count = 500
    """The most iterations."""
    tolerance: Fraction = 1e-3
    """It stops when five iterations gain less than this fraction."""
    c_inf: Positive | None = None
    """If set, the first sweep keeps each coefficient within c_inf |mu - mu_neighbour| of its warm start."""


class GreedySettings(Section):
    """Algorithm 1."""

    templates: list[dict[str, Number]] = []
    """The first templates are the snapshots nearest these parameter values; by default the centroid."""
    n_max: Annotated[int, Field(ge=2)] | None = None
    """The loop ends before the template space reaches this dimension; by default after one sweep."""
    tol: NonNegative = 0
    """The loop ends when every snapshot's target is below this."""
    tol_pod: Fraction | None = None
    """The fraction of the maps' energy that POD may drop; by default 0.001."""

    def ends_after(self, sweep: int, targets: Floats, first_templates: int, distributed: bool) -> bool:
        """Tell whether the `sweep`, counted from 1, that reached `targets` (snapshots,) is the last."""
        assert self.n_max, "the loop starts once n_max is chosen"
        if first_templates + sweep - 1 >= min(self.n_max - 1, len(targets)):
            return True
        # With points alone there are no templates to learn, but a second sweep generalises better.
        return bool(targets.max() < self.tol) if distributed else sweep >= 2


class JointSettings(Section):
    """The alignment of all snapshots at once, after the greedy loop."""

    degree: Annotated[int, Field(ge=0, le=9), NO_SWITCH] | None = None
    """Of the maps, as polynomials in the parameters. 0 skips this step; by default 3, or less with few snapshots."""
    trend: Literal["polynomial", "kriging"] | None = None
    """How maps and mapped fields follow the parameters. `kriging` learns the directions that matter, and lets maps
    level off. It is the default for flows in the plane or from four parameters on, unless `degree` is given."""
    start: Literal["identity", "sweep"] | None = None
    """Where flows start. The greedy loop finds features that move far, but leaves rougher maps. By default it is
    the identity, unless there are landmarks."""
    xi: Positive = 2e-3
    """The weight of the penalties that `objective` switches on, beside a target that is 1 without maps."""
    iterations: Count = 50
    """The most iterations."""
