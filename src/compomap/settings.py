"""Every setting of a run, with its default. The defaults of the method are the paper's where it gives any."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator


def _not_a_switch(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError(f"expected a number, not {str(value).lower()}")
    return value


Number = Annotated[float, BeforeValidator(_not_a_switch)]
Positive = Annotated[float, Field(gt=0), BeforeValidator(_not_a_switch)]
NonNegative = Annotated[float, Field(ge=0), BeforeValidator(_not_a_switch)]
Fraction = Annotated[float, Field(ge=0, lt=1), BeforeValidator(_not_a_switch)]
Count = Annotated[int, Field(ge=1), BeforeValidator(_not_a_switch)]
Natural = Annotated[int, Field(ge=0), BeforeValidator(_not_a_switch)]
Point = tuple[Number, Number]
KernelName = Literal["linear", "thin_plate_spline", "cubic", "quintic", "multiquadric"]


class Section(BaseModel):
    """A group of settings. The docstring under each is its description in the schema."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        use_attribute_docstrings=True,
    )

    def plain(self) -> dict[str, Any]:
        """Return the settings as lists, dicts, numbers and strings."""
        return self.model_dump(mode="json")


class SnapshotSettings(Section):
    """The simulations."""

    table: Path
    """The run table: a column `file`, one column a parameter, and optionally `split`."""
    mesh: Path | None = None
    """The mesh, where the files carry none."""
    periodic: list[tuple[str, str]] = []
    """Pairs of boundaries that are translates of one another."""
    parameters: Annotated[list[str], Field(min_length=1)] | None = None
    """The columns that are parameters; by default the numeric ones."""
    fields: Annotated[list[str], Field(min_length=1)] | None = None
    """The fields to predict; by default all but coordinates, ids and residuals."""


class PolytopeSettings(Section):
    """The polytope and its coarse mesh."""

    vertices: dict[str, list[Point]] = {}
    """Points on each named boundary. Ends of boundaries and periodic images are added."""
    interior: list[Point] = []
    """Further vertices, inside the polytope."""
    degree: Annotated[int, Field(ge=1, le=10), BeforeValidator(_not_a_switch)] = 10
    """The polynomial degree kappa of Psi and of the displacements."""
    length: Positive | None = None
    """The unit of length of the method; by default the first period, or the square root of the area."""


class BarrierSettings(Section):
    """The constants of f_jac."""

    epsilon: Fraction = 0.1
    """The Jacobian below which f_jac grows."""
    c_exp: Positive = 0.0025
    """The width of that barrier."""


class PsiSettings(BarrierSettings):
    """The problem that defines Psi."""

    delta: NonNegative = 1e-6
    """How far Psi's boundary points may lie from the true boundary."""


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


class ObjectiveSettings(BarrierSettings):
    """The objective f_tg + xi f_pen."""

    xi: Positive = 1e-4
    """The weight of the penalties."""
    distributed: bool = True
    """Whether the target has the distributed sensor."""
    landmark_weight: Positive = 1.0
    """The weight of the point-set target, which is there if `landmarks` lists any."""
    jacobian_penalty: bool = False
    """Whether the penalty has f_jac."""
    mesh_penalty: bool = True
    """Whether the penalty has f_msh."""
    smoothness_penalty: bool = True
    """Whether the penalty has the H2 seminorm."""
    kappa_msh: Positive = 10.0
    """The loss of a cell's quality above which f_msh grows."""


class SolverSettings(Section):
    """The optimiser of one registration."""

    iterations: Count = 500
    """The most iterations."""
    tolerance: Fraction = 1e-4
    """It stops when five iterations gain less than this fraction."""
    c_inf: Positive | None = None
    """If set, the first sweep keeps each coefficient within c_inf |mu - mu_neighbour| of its warm start."""


class GreedySettings(Section):
    """Algorithm 1."""

    templates: list[dict[str, Number]] = []
    """The first templates are the snapshots nearest these parameter values; by default the centroid."""
    n_max: Annotated[int, Field(ge=2)] = 6
    """The loop ends before the template space reaches this dimension."""
    tol: NonNegative = 1e-4
    """The loop ends when every snapshot's target is below this."""
    tol_pod: Fraction = 5e-3
    """The fraction of the maps' energy that POD may drop."""


class MapSettings(Section):
    """The regression of the maps."""

    kernel: KernelName | None = None
    """The RBF; by default the best in cross-validation."""
    r_min: Fraction | None = 0.7
    """Modes whose R-squared is not above this are dropped; null keeps all."""


class RomSettings(Section):
    """The registered ROM. No setting holds the linear ROM back: it chooses its kernel, and has no filter."""

    kernel: KernelName | None = None
    """The RBF; by default the best in cross-validation."""
    modes: Count | None = None
    """The number of modes; by default all but the negligible ones."""
    r_min: Fraction | None = 0.7
    """Modes whose R-squared is not above this are dropped; null keeps all."""
    refinement: Annotated[int, Field(ge=0, le=3), BeforeValidator(_not_a_switch)] = 1
    """How often the mesh of the mapped fields is refined."""


class TuningSettings(Section):
    """The target `tune`."""

    grid: dict[str, Annotated[list[Any], Field(min_length=1)]] = {}
    """The values to try for each setting, such as `objective.xi`. All combinations are tried."""
    splits: Count = 1
    """On how many sets of held-out training snapshots each combination is scored."""


class Ls89Settings(Section):
    """The target `solve_ls89`, which makes the LS89 snapshots."""

    pitch: tuple[Positive, Positive] = (0.95, 1.05)
    """The range of H."""
    mach: tuple[Positive, Positive] = (0.9, 0.95)
    """The range of Ma, the isentropic exit Mach number."""
    grid: tuple[Count, Count] = (11, 6)
    """The training grid."""
    tests: Natural = 20
    """The number of random test parameters."""
    seed: Natural = 89
    """Their seed."""
    coarsening: Positive = 1.0
    """A factor on all edge lengths of the mesh."""
    residual: Number = -11.5
    """The log10 of the density residual that a solve must reach."""
    iterations: Count = 4000
    """The most iterations of a solve."""


class Settings(Section):
    """A compomap run."""

    snapshots: SnapshotSettings
    output: Path = Path("results/run")
    """The run's folder, relative to the working directory."""
    method: Literal["paper"] = "paper"
    """One layer, periodic sides that only slide, and the paper's constants as defaults."""
    sensor: str = "Mach"
    """A field, or Mach, Pressure or Entropy derived from the conserved variables."""
    sensor_mesh: Annotated[int, Field(ge=1, le=300), BeforeValidator(_not_a_switch)] | None = None
    """If set, the sensor is sampled on the polytope, with this many divisions of each coarse edge."""
    gamma: Annotated[float, Field(gt=1)] = 1.4
    """The ratio of specific heats, for the derived quantities."""
    batch: Count | None = None
    """Registrations a job; by default one in the first sweep, and up to 40 in later ones."""
    seed: Natural = 0
    """The seed of the R-squared filter's split, and of the tuning's."""
    polytope: PolytopeSettings = PolytopeSettings()
    psi: PsiSettings = PsiSettings()
    landmarks: list[Annotated[ShockDetector | PeaksDetector | CloudDetector, Field(discriminator="type")]] = []
    """The detectors of the point-set target."""
    objective: ObjectiveSettings = ObjectiveSettings()
    solver: SolverSettings = SolverSettings()
    greedy: GreedySettings = GreedySettings()
    maps: MapSettings = MapSettings()
    rom: RomSettings = RomSettings()
    tuning: TuningSettings = TuningSettings()
    ls89: Ls89Settings = Ls89Settings()

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if not self.objective.distributed and not self.landmarks:
            raise ValueError("the target is empty: switch objective.distributed on, or list landmarks")
        if len(self.greedy.templates) >= self.greedy.n_max:
            raise ValueError("greedy.n_max must be above the number of greedy.templates")
        return self
