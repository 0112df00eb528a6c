"""The NetCDF format of each record, as one table of its fields. A field that an older file lacks has its default."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import count, takewhile
from typing import Any

from compomap.data.layout import Layout
from compomap.data.snapshots import Snapshots
from compomap.io.store import geometry, snapshots
from compomap.io.store.netcdf import Contents, Variables, part, prefixed
from compomap.maps.compositional.family import PlanarMaps
from compomap.maps.flow.family import FlowMaps
from compomap.maps.kinds import Constructions
from compomap.mesh.mesh import Mesh
from compomap.registration.greedy.solver import Registration
from compomap.registration.greedy.sweeps import Sweep, Templates
from compomap.registration.landmarks import Landmarks
from compomap.registration.sensors import Sensors
from compomap.regression.kernels import Kernel
from compomap.regression.parameters import ParameterBox
from compomap.regression.regression import Regression
from compomap.rom.bounds import Bounds
from compomap.rom.estimate import ErrorEstimate, KrigingDeviation
from compomap.rom.local import LocalFrames, PairMaps
from compomap.rom.outputs import Output
from compomap.rom.parametric import ParametricMap
from compomap.rom.quality import MapQuality
from compomap.rom.reduced import ReducedModel
from compomap.rom.registered import Blend, RegisteredRom
from compomap.rom.scoring import Errors, Validation
from compomap.rom.suspects import Suspects


@dataclass(frozen=True)
class Part:
    """A field that is a record of some `kind` itself. Its names get a `prefix`, but for some `shared` dimensions."""

    kind: type
    prefix: str = ""
    shared: str = ""

    def encode(self, record: Any, index: int = 0) -> Variables:
        """Return its variables."""
        return prefixed(self.prefix.format(index), encode(record), ("snapshot", "parameter", *self.shared.split()))

    def decode(self, contents: Contents, index: int = 0) -> Any:
        """Undo `encode`."""
        return decode(self.kind, part(self.prefix.format(index), contents))


BY_SNAPSHOT = dict.fromkeys(["iterations", "converged"], "snapshot")
FIELDS: dict[type, dict[str, Any]] = {
    Sensors: {"mesh": Part(Mesh), "values": "snapshot node"},
    Landmarks: {"points": "snapshot landmark axis", "raw": "snapshot landmark axis", "labels": "landmark"},
    Registration: {"coefficients": "snapshot coefficient", "target": "snapshot"} | BY_SNAPSHOT,
    Sweep: {"modes": "mode coefficient", "coefficients": "snapshot mode", "eigenvalues": "rank", "targets": "snapshot"}
    | {**BY_SNAPSHOT, "degree": "", "progress": ""},
    Templates: {"snapshots": "template", "values": "template node"},
    Errors: {"misses": "snapshot modes region component", "norms": "snapshot region component", "size": ""}
    | {"boundaries": "boundary", "field_names": "field", "field_of": "component"},
    MapQuality: {"parameters": "sample parameter"}
    | dict.fromkeys(["ratios", "jacobians", "in_sample", "shares"], "sample"),
    Validation: {"registered": "snapshot region", "linear": "snapshot region", "boundaries": "boundary", "refusal": ""},
    Kernel: dict.fromkeys(["name", "degree", "epsilon", "smoothing"], "") | {"metric": "parameter direction"},
    Regression: {"kernel": Part(Kernel, "kernel_"), "centres": "snapshot parameter"}
    | {"values": "coefficients: snapshot mode"},
    ParametricMap: {"regression": Part(Regression), "modes": "map_node axis mode"}
    | {"layers": "", "kind": "", "r_squared": "candidate", "standing": "node field"},
    ReducedModel: {"regression": Part(Regression), "mean": "node field", "modes": "mode node field"}
    | {"size": "", "r_min": "", "eigenvalues": "rank"},
    ParameterBox: {"names": "parameter: parameter"}
    | {end: f"parameter_{end}: parameter" for end in ("low", "high")}
    | {"logarithmic": "parameter"},
    Bounds: {"low": "field", "high": "field", "internal_energy": ""},
    Blend: {"linear": Part(ReducedModel, "linear_", "node field"), "weights": "blend_weights: node field"},
    PairMaps: {"family": Part(FlowMaps), "pairs": "pair side", "coefficients": "pair mode", "modes": "node axis mode"},
    LocalFrames: {"maps": Part(PairMaps), "centres": "snapshot parameter"}
    | dict.fromkeys(["values", "trust"], "snapshot node field"),
    KrigingDeviation: {"centres": "snapshot parameter", "kernel": Part(Kernel, "kernel_")},
    ErrorEstimate: {"deviation": Part(KrigingDeviation), "checked": "check"}
    | {"projection_errors": "floors: check measure", "rates": "check measure", "variations": "measure"},
    Suspects: {"rows": "run", "excesses": "run"},
    Output: {"name": "", "mean": "", "regression": Part(Regression), "estimate": Part(ErrorEstimate, "estimate_")},
    RegisteredRom: {
        "family": Part(PlanarMaps),
        "box": Part(ParameterBox),
        "field_names": "field: field",
        "refinement": "",
        "order": "",
        "bounds": Part(Bounds, "bounds_", "field"),
        "layout": Part(Layout),
        "maps": Part(ParametricMap, "map_", "map_node axis node field"),
        "mapped": Part(ReducedModel, "mapped_", "field"),
        "geometry": Part(ReducedModel, "geometry_", "node"),
        "jumps": Part(ReducedModel, "jump_", "field"),
        "blend": Part(Blend),
        "local": Part(LocalFrames, "local_", "node axis field"),
        "estimate": Part(ErrorEstimate, "estimate_"),
        "outputs": [Part(Output, "output{}_")],
        "suspects": Part(Suspects, "suspect_"),
    },
}
"""The dimensions of each field's variable, after its name and a colon if that is not the field's.

A part in a list stands for any number of them, whose prefixes are numbered from 0.
"""
CODECS: dict[type, tuple[Callable[[Any], Variables], Callable[[Contents], Any]]] = {
    Mesh: (snapshots.encode_mesh, snapshots.decode_mesh),
    Layout: (snapshots.encode_layout, snapshots.decode_layout),
    Snapshots: (snapshots.encode_snapshots, snapshots.decode_snapshots),
    Constructions: (geometry.encode_constructions, geometry.decode_constructions),
    FlowMaps: (geometry.encode_family, geometry.decode_family),
    PlanarMaps: (geometry.encode_family, geometry.decode_family),
}
"""Of the records that no table describes."""


def encode(record: Any) -> Variables:
    """Return the variables of a record."""
    if type(record) in CODECS:
        return CODECS[type(record)][0](record)
    variables: Variables = {}
    for name, form in FIELDS[type(record)].items():
        if isinstance(form, str):
            stored, _, dimensions = form.rpartition(": ")
            variables[stored or name] = dimensions, getattr(record, name)
        elif isinstance(form, list):
            for index, each in enumerate(getattr(record, name)):
                variables |= form[0].encode(each, index)
        elif getattr(record, name) is not None:
            variables |= form.encode(getattr(record, name))
    return variables


def decode(kind: type, contents: Contents) -> Any:
    """Undo `encode`. Returns None if no variable of the record is there, and raises TypeError if only some are."""
    if kind in CODECS:
        return CODECS[kind][1](contents) if contents else None
    values = {name: _decode_field(name, form, contents) for name, form in FIELDS[kind].items()}
    present = {name: value for name, value in values.items() if value is not None}
    return kind(**present) if present else None


def _decode_field(name: str, form: Any, contents: Contents) -> Any:
    if isinstance(form, str):
        return contents.get(form.rpartition(": ")[0] or name)
    if isinstance(form, list):
        return tuple(takewhile(bool, (form[0].decode(contents, index) for index in count()))) or None
    return form.decode(contents)
