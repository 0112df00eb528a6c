"""Every setting of a run, with its default. `method: paper` lays PAPER over the defaults."""

from collections.abc import Iterable, Mapping
from functools import reduce
from operator import attrgetter, getitem
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from compomap.io.inputs.times import Times
from compomap.maps.compositional.settings import PolytopeSettings, PsiSettings
from compomap.quantities.forces import ForceSettings
from compomap.quantities.own import QuantitySettings
from compomap.registration.settings import Detector, GreedySettings, JointSettings, ObjectiveSettings, SolverSettings
from compomap.rom.settings import MapSettings, RomSettings
from compomap.sections import NO_SWITCH, Count, Natural, Number, Positive, Section, overlay

PAPER: dict[str, dict[str, Any]] = {
    "polytope": {"map_degree": 10},
    "psi": {"continuity": 0},
    "objective": {
        "jacobian_penalty": False,
        "mesh_penalty": True,
        "wall_penalty": False,
        "epsilon": 0.1,
        "c_exp": 0.0025,
        "order": 1,
        "node_weight": 0,
        "background": 0,
    },
    "solver": {"tolerance": 1e-4},
    "greedy": {"n_max": 6, "tol": 1e-4, "tol_pod": 5e-3},
    "maps": {"r_min": 0.7},
    "rom": {"r_min": 0.7, "order": 1},
}
NOT_IN_PAPER = {
    "maps.kind": "compositional",
    "rom.standing": False,
    "polytope.seams": "pinned",
    "polytope.layers": 1,
    "joint.degree": 0,
    "rom.local": False,
    "rom.blend": False,
    "rom.fall_back": None,
}
"""What `method: paper` switches off, whatever else the config says."""
CHOSEN = ("objective.xi", "objective.background", "polytope.layers", "greedy.n_max", "greedy.tol_pod", "joint.degree")
"""Where these are null they get defaults that suit the data, and a search starts."""
CHOSEN_FOR_FLOWS = tuple(name.replace("polytope.", "maps.") for name in CHOSEN)
CHOSEN_BESIDE = "rom.standing", "rom.local", "rom.fall_back"
"""The search chooses these, but they start none of their own."""
OF_THE_POLYTOPE = *(f"polytope.{key}" for key in ("layers", "vertices", "interior", "fixed", "seams")), "sensor_mesh"
"""Another value than its default asks for compositional maps."""
FEWEST_FLOW_LAYERS = 5
"""They carry a feature over some three times its distance from a corner."""
METHOD = (
    *("method", "sensor", "sensor_mesh", "gamma", "seed"),
    *("polytope", "psi", "landmarks", "objective", "solver", "greedy", "joint", "maps", "rom"),
)
"""All that shapes a model, beside its snapshots."""


class SnapshotSettings(Section):
    """The simulations."""

    table: Path
    """The run table: a column `file`, one column a parameter, and optionally `split` and `mesh`."""
    mesh: Path | None = None
    """The mesh, where the files carry none."""
    times: Times = None
    """The steps to take of each run: all, a list of times, or a range. They add the parameter `time`. By default the
    last step is taken, with a warning unless this is `last`."""
    clocks: bool = True
    """Whether runs in time are registered in time, where that helps, and forecast if they end in a cycle or at rest."""
    periodic: list[tuple[str, str]] = []
    """Pairs of boundaries that are shifted or turned copies of one another; by default those that the files call so."""
    shape: list[str] = []
    """Boundaries whose form is an input, with or without columns of parameters."""
    parameters: Annotated[list[str], Field(min_length=1)] | None = None
    """The columns that are parameters; by default the numeric ones."""
    fields: Annotated[list[str], Field(min_length=1)] | None = None
    """The fields to predict; by default all but coordinates, ids and residuals."""
    regions: list[str] = []
    """The regions, zones or blocks to model; by default all, with each field where it exists."""
    axisymmetric: bool | None = None
    """Whether a planar flow turns about the x axis; by default from the files, or from which mass balance closes."""
    operating_pressure: Number | None = None
    """What a gauge pressure lacks of the absolute one; by default from the files, or from the gas law."""
    outputs: list[str] = []
    """The columns that are results, such as CL. They are predicted, and are no parameters."""
    scales: dict[str, Literal["linear", "log"]] = {}
    """The scale of some parameters; by default the likelier one, given the training snapshots."""
    bounds: dict[str, tuple[Number | None, Number | None]] = {}
    """The least and the largest value of some fields, or null for an open end; by default from their values."""
    walls: list[str] | None = None
    """The boundaries that are walls; by default those that the files call so, or else that the flow does not cross."""
    trust: list[str] = []
    """The files of suspect snapshots that are right, and stay in the model."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        for name in set(self.outputs) & set(self.parameters or ()):
            raise ValueError(f"{name!r} is listed under both parameters and outputs")
        for name, (low, high) in self.bounds.items():
            if low is not None and high is not None and low > high:
                raise ValueError(f"the bounds of {name!r} must have the least value first")
        return self


class PaperSettings(Section):
    """A second fit by `method: paper`, with this config's sensor, vertices and landmarks, to compare errors with."""

    compare: bool = False
    """Whether to make it. It needs test snapshots."""
    xi: Positive | None = None
    """Its xi; by default the best in cross-validation."""


class TuningSettings(Section):
    """The rule `tune`."""

    grid: dict[str, Annotated[list[Any], Field(min_length=1)]] = {}
    """The values to try for each setting, such as `objective.xi`. All combinations are tried. With none,
    the settings that cross-validation can choose are chosen anew."""
    splits: Count = 1
    """On how many sets of held-out training snapshots each combination is scored."""


class AnimationSettings(Section):
    """The rule `animation`."""

    parameter: str | None = None
    """The parameter that crosses its range; by default `time`, or else the one that moves the features most."""
    field: str | None = None
    """What is shown; by default the sensor."""
    at: dict[str, Number] = {}
    """The values of the other parameters, which choose a run; by default their middle."""


class Settings(Section):
    """A compomap run."""

    snapshots: SnapshotSettings
    output: Path = Path("results/run")
    """The run's folder, relative to the working directory."""
    method: Literal["auto", "paper"] = "auto"
    """`paper` has one layer, pinned seams, only RBFs, no blending, and the paper's constants as defaults."""
    sensor: str | None = None
    """A field, or Mach, Pressure or Entropy; by default Mach, or else the field that moves most."""
    sensor_mesh: Annotated[int, Field(ge=1, le=300), NO_SWITCH] | None = None
    """If set, the sensor passes through a mesh of the polytope, with this many divisions of each coarse edge."""
    gamma: Annotated[float, Field(gt=1)] = 1.4
    """The ratio of specific heats, for the derived quantities."""
    batch: Count | None = None
    """Registrations a job. By default `compomap run` shares them among the cores of one machine; elsewhere a job has
    one in the first sweep, and up to 40 in later ones."""
    seed: Natural = 0
    """The seed of the R-squared filter's split, and of the tuning's."""
    polytope: PolytopeSettings = PolytopeSettings()
    psi: PsiSettings = PsiSettings()
    landmarks: list[Detector] = []
    """The detectors of the point-set target."""
    objective: ObjectiveSettings = ObjectiveSettings()
    solver: SolverSettings = SolverSettings()
    greedy: GreedySettings = GreedySettings()
    joint: JointSettings = JointSettings()
    maps: MapSettings = MapSettings()
    rom: RomSettings = RomSettings()
    forces: ForceSettings = ForceSettings()
    quantities: dict[str, QuantitySettings] = {}
    """Quantities of your own, by name."""
    paper: PaperSettings = PaperSettings()
    tuning: TuningSettings = TuningSettings()
    animation: AnimationSettings = AnimationSettings()

    @classmethod
    def of_method(cls, sections: Mapping[str, Any]) -> "Settings":
        """Return settings for snapshots that are in memory already, and so need no table."""
        return cls.model_validate({"snapshots": {"table": ""}, **sections})

    @property
    def is_paper(self) -> bool:
        """Whether the method is the paper's."""
        return self.method == "paper"

    def pick(self, names: Iterable[str]) -> dict[str, Any]:
        """Return the sections and the dotted settings with these `names`, as a config has them."""
        config = self.plain()
        return overlay({}, {name: reduce(getitem, name.split("."), config) for name in names})

    def given(self) -> dict[str, Any]:
        """Return a config that gives these settings again."""
        return self.model_dump(mode="json", exclude_unset=True)

    def by_the_paper(self) -> "Settings":
        """Return the settings of the comparison with the paper's method."""
        shared = self.model_dump(mode="json", include={"sensor", "gamma", "seed", "landmarks"})
        polytope = self.polytope.model_dump(mode="json", exclude={"map_degree"})
        source = {"table": "", "periodic": self.snapshots.periodic}
        own = {"method": "paper", "snapshots": source, "polytope": polytope, "objective": {"xi": self.paper.xi}}
        return Settings.model_validate(shared | own)

    def open(self) -> list[str]:
        """Return the dotted names of the settings that are still to be chosen."""
        names = CHOSEN_FOR_FLOWS if self.kind == "flow" else CHOSEN
        return ["maps.kind"] * (self.kind == "auto") + [name for name in names if attrgetter(name)(self) is None]

    def given_among(self, names: Iterable[str]) -> list[str]:
        """Return those of the dotted `names` whose values are not the defaults."""
        defaults = Settings.model_construct()
        return [name for name in names if attrgetter(name)(self) != attrgetter(name)(defaults)]

    @property
    def kind(self) -> str:
        """The kind of map, as far as the settings decide it."""
        if self.maps.kind == "auto" and self.given_among(OF_THE_POLYTOPE):
            return "compositional"
        return "flow" if self.maps.kind == "auto" and self.maps.layers else self.maps.kind

    @property
    def layers(self) -> int:
        """How many its maps have."""
        return (self.maps.layers or FEWEST_FLOW_LAYERS) if self.kind == "flow" else self.polytope.layers or 1

    @property
    def start(self) -> str | None:
        """Where the joint alignment of flows starts, if there is one."""
        if self.kind != "flow" or self.joint.degree == 0:
            return None
        return self.joint.start or ("sweep" if self.landmarks else "identity")

    def changed(self, changes: Mapping[str, Any]) -> Self:
        """Return these settings with other values for some dotted names."""
        return self.model_validate(overlay(self.plain(), changes) | {"quantities": self.quantities})  # with their code

    @model_validator(mode="before")
    @classmethod
    def _with_defaults_of_the_method(cls, config: Any) -> Any:
        if not isinstance(config, dict):
            return config
        defaults = PAPER if config.get("method") == "paper" else {}
        if isinstance(objective := config.get("objective"), dict) and objective.get("distributed") is False:
            defaults = defaults | {"joint": {"degree": 0}}  # the landmarks alone are to drive the maps
        sections = {name: config.get(name, {}) for name in defaults}
        config = config | {name: defaults[name] | given for name, given in sections.items() if isinstance(given, dict)}
        return overlay(config, NOT_IN_PAPER) if config.get("method") == "paper" else config

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if not self.objective.distributed and not self.landmarks:
            raise ValueError("the target is empty: switch objective.distributed on, or list landmarks")
        if self.greedy.n_max and len(self.greedy.templates) >= self.greedy.n_max:
            raise ValueError("greedy.n_max must be above the number of greedy.templates")
        for name in self.given_among(OF_THE_POLYTOPE) if self.maps.kind == "flow" else ():
            raise ValueError(f"{name} needs a polytope, and maps.kind: flow has none")
        if self.maps.layers and self.kind != "flow":
            raise ValueError("maps.layers is for flows. Compositional maps take polytope.layers")
        if self.rom.fall_back and not self.rom.blend:
            raise ValueError("rom.fall_back needs rom.blend, which keeps the linear ROM")
        return self
