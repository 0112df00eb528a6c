"""The NetCDF format of each record, as one table of its fields. A field that an older file lacks has its default."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import count, takewhile
from typing import Any

from compomap.data.layout import Layout
from compomap.data.measure import Measure
from compomap.data.remeshed import Match
from compomap.data.shapes import Shapes
from compomap.data.snapshots import Snapshots, Timing
from compomap.data.suspects import Suspects
from compomap.data.turns import Turn
from compomap.io.inputs.packets import Packet
from compomap.io.store import geometry, series, snapshots
from compomap.io.store.netcdf import Contents, Variables, part, prefixed
from compomap.maps.compositional.family import PlanarMaps
from compomap.maps.flow.family import FlowMaps
from compomap.maps.kinds import Constructions
from compomap.mesh.mesh import Mesh
from compomap.mesh.turning import Axis
from compomap.quantities.outputs import Output
from compomap.registration.greedy.solver import Registration
from compomap.registration.greedy.sweeps import Sweep, Templates
from compomap.registration.landmarks import Landmarks
from compomap.registration.sensors import Sensors
from compomap.regression.estimate import ErrorEstimate, KrigingDeviation
from compomap.regression.kernels import Kernel
from compomap.regression.neighbours import Neighbourhoods
from compomap.regression.parameters import ParameterBox
from compomap.regression.regression import Regression
from compomap.regression.time.clock import Clock
from compomap.regression.time.series import Series
from compomap.rom.common import CommonFrame
from compomap.rom.constraints import Bounds
from compomap.rom.ensemble import Ensemble
from compomap.rom.local import LocalFrames, PairMaps
from compomap.rom.parametric import MappedFields, ParametricMap
from compomap.rom.reduced import ReducedModel
from compomap.rom.residuals import Residuals
from compomap.rom.runs import TimeSeries
from compomap.rom.weights import Weights
from compomap.surrogate import Surrogate
from compomap.validation.deviations import Deviations
from compomap.validation.quality import MapQuality
from compomap.validation.scoring import Errors, ErrorTable


@dataclass(frozen=True)
class Part:
    """A field that is a record of some `kind` itself. Its names get a `prefix`, but for some `shared` dimensions."""

    kind: type
    prefix: str = ""
    shared: str = ""
    own: str = ""  # those of "snapshot" and "parameter" that it does not share

    def encode(self, record: Any, index: int = 0) -> Variables:
        """Return its variables."""
        shared = {"snapshot", "parameter", *self.shared.split()} - set(self.own.split())
        return prefixed(self.prefix.format(index), encode(record), tuple(shared))

    def decode(self, contents: Contents, index: int = 0) -> Any:
        """Undo `encode`."""
        return decode(self.kind, part(self.prefix.format(index), contents))


BY_SNAPSHOT = dict.fromkeys(["iterations", "converged"], "snapshot")
FIELDS: dict[type, dict[str, Any]] = {
    Sensors: {"mesh": Part(Mesh), "values": "snapshot node", "rows": "snapshot"}
    | {"design": "snapshot parameter", "templates": "template"},
    Packet: {"content": "byte"},
    MappedFields: {"values": "snapshot node field"},
    Match: {"points": "node axis", "field_names": "field: field", "values": "node field"},
    Landmarks: {"points": "snapshot landmark axis", "raw": "snapshot landmark axis", "labels": "landmark"},
    Registration: {"coefficients": "snapshot coefficient", "target": "snapshot"} | BY_SNAPSHOT,
    Sweep: {"modes": "mode coefficient", "coefficients": "snapshot mode", "eigenvalues": "rank", "targets": "snapshot"}
    | {**BY_SNAPSHOT, "degree": "", "progress": ""},
    Templates: {"snapshots": "template", "values": "template node"},
    Errors: {"squares": "row modes region component", "size": "", "boundaries": "boundary", "field_names": "field"}
    | {"field_of": "component", **dict.fromkeys(["mean_squares", "norms"], "row region component")},
    Measure: {"names": "field", "field_of": "component", "variations": "region field", "counts": "field"},
    ErrorTable: {"parameters": "row parameter", "quantities": "row source quantity"}
    | {"measure": Part(Measure, "measure_"), **{rom: Part(Errors, f"{rom}_", "row") for rom in ("linear", "model")}},
    MapQuality: {"parameters": "sample parameter"}
    | dict.fromkeys(["ratios", "jacobians", "in_sample", "shares"], "sample"),
    Kernel: dict.fromkeys(["name", "degree", "epsilon", "smoothing"], "") | {"metric": "parameter direction"},
    Regression: {"kernel": Part(Kernel, "kernel_"), "centres": "snapshot parameter"}
    | {"values": "coefficients: snapshot mode", "design": "snapshot parameter"},
    ParametricMap: {"regression": Part(Regression), "modes": "map_node axis mode"}
    | {"layers": "", "kind": "", "r_squared": "candidate", "standing": "node field"},
    ReducedModel: {"regression": Part(Regression), "mean": "node field", "modes": "mode node field"}
    | {"size": "", "r_min": "", "eigenvalues": "rank", "second": Part(Kernel, "second_")},
    ParameterBox: {"names": "parameter: parameter"}
    | {end: f"parameter_{end}: parameter" for end in ("low", "high")}
    | {"logarithmic": "parameter", "shifts": "parameter"},
    Bounds: {"low": "field", "high": "field", "internal_energy": ""},
    Weights: {"shares": "anchor predictor node field", "mixing": "snapshot mixed", "around": Part(Neighbourhoods)},
    Residuals: {"centres": "snapshot parameter", "values": "snapshot node field"},
    Neighbourhoods: dict.fromkeys(["centres", "design"], "snapshot parameter"),
    PairMaps: {
        "family": Part(FlowMaps),
        "pairs": "pair side",
        "coefficients": "pair mode",
        "modes": "map_node axis mode",
    },
    LocalFrames: {"maps": Part(PairMaps), "around": Part(Neighbourhoods), "values": "snapshot node field"}
    | {"clock": Part(Clock, "clock_"), "turn": Part(Turn, "turn_")},
    KrigingDeviation: {"centres": "snapshot parameter", "kernel": Part(Kernel, "kernel_")},
    ErrorEstimate: {"deviation": Part(KrigingDeviation), "checked": "check", "variations": "measure"}
    | {"projection_errors": "floors: check measure", "rates": "check measure", "linear_rates": "check measure"},
    Suspects: {"rows": "run", "excesses": "run", "left_out": "run", "trusted": "trusted"},
    Output: {"name": "", "mean": "", "regression": Part(Regression), "estimate": Part(ErrorEstimate, "estimate_")},
    Deviations: {"mean": "node field", "errors": "node field", "variations": "field"},
    Shapes: {"boundaries": "boundary", "nodes": "node", "base": "any_node axis", "mean": "node axis"}
    | {"modes": "mode node axis", "largest_rest": "", "variation": ""},
    Axis: {"origin": "space", "frame": "direction space"},
    Turn: {"axis": Part(Axis), "vectors": "vector space", "tensors": "tensor entry"},
    Clock: {"box": Part(ParameterBox), "axis": "", "knots": "knot", "runs": "snapshot", "span": "side"}
    | {"regression": Part(Regression, "run_", own="snapshot parameter")},
    Series: {"box": Part(ParameterBox), "axis": "", "centres": "run other", "lines": Part(tuple), "steps": "step"}
    | {"kernel": Part(Kernel, "kernel_", own="parameter"), "noise": "", "clock": Part(Clock, "clock_")}
    | {"unclocked": "step mode"},
    TimeSeries: {"series": Part(Series), "rows": "snapshot", "mean": "node field", "departures": "step node field"},
    CommonFrame: {"family": Part(PlanarMaps), "maps": Part(ParametricMap, "map_", "map_node axis node field")}
    | {"mapped": Part(ReducedModel, "mapped_", "field"), "refinement": "", "order": ""}
    | {"clock": Part(Clock, "clock_"), "turn": Part(Turn, "turn_")},
    Ensemble: {
        "field_names": "field: field",
        "common": Part(CommonFrame),
        "layout": Part(Layout),
        "linear": Part(ReducedModel, "linear_", "node field"),
        "local": Part(LocalFrames, "local_", "node axis field"),
        "weights": Part(Weights, "weight_", "node field"),
        "residuals": Part(Residuals, "residual_", "node field"),
        "bounds": Part(Bounds, "bounds_", "field"),
        "in_time": Part(TimeSeries, "time_", "node field"),
    },
    Surrogate: {
        "ensemble": Part(Ensemble),
        "box": Part(ParameterBox),
        "estimate": Part(ErrorEstimate, "estimate_"),
        "geometry": Part(ReducedModel, "geometry_", "node"),
        "jumps": Part(ReducedModel, "jump_", "field"),
        "outputs": [Part(Output, "output{}_")],
        "suspects": Part(Suspects, "suspect_"),
        "out_of_fold": Part(ErrorTable, "validation_"),
        "deviations": Part(Deviations, "deviation_", "node field"),
        "shapes": Part(Shapes, "shape_", "axis"),
        "choices": "",
    },
}
"""The dimensions of each field's variable, after its name and a colon if that is not the field's.

A part in a list stands for any number of them, whose prefixes are numbered from 0.
"""


OF_A_SET = {"turn": Part(Turn, "turn_"), "shapes": Part(Shapes, "shape_", "axis")}


def _encode_set(train: Snapshots) -> Variables:
    """A set that was thinned is stored whole."""
    parts = [form.encode(own) for name, form in OF_A_SET.items() if (own := getattr(train, name))]
    more = {name: variable for each in parts for name, variable in each.items()}
    if train.timing is None:
        return snapshots.encode_snapshots(train) | more
    shared = {name: getattr(train, name) for name in ("mesh", "layout", "logarithmic", "shifts", "suspects")}
    timing = encode(train.timing.series) | {"rows": ("snapshot", train.timing.rows)}
    return snapshots.encode_snapshots(replace(train.whole, **shared)) | prefixed("time_", timing) | more


def _decode_set(contents: Contents) -> Snapshots:
    whole, timing = snapshots.decode_snapshots(contents), part("time_", contents)
    whole = replace(whole, **{name: form.decode(contents) for name, form in OF_A_SET.items()})
    if not timing or len(timing["steps"]) != len(whole):  # the user may have selected some with xarray
        return whole
    rows, series = timing["rows"], decode(Series, timing)
    if len(rows) == len(whole):
        return replace(whole, timing=Timing(series, rows))
    return replace(whole.subset(rows), suspects=whole.suspects, timing=Timing(series, rows, whole))


CODECS: dict[type, tuple[Callable[[Any], Variables], Callable[[Contents], Any]]] = {
    Mesh: (snapshots.encode_mesh, snapshots.decode_mesh),
    Layout: (snapshots.encode_layout, snapshots.decode_layout),
    Snapshots: (_encode_set, _decode_set),
    tuple: (series.encode_lines, series.decode_lines),
    Constructions: (geometry.encode_constructions, geometry.decode_constructions),
    FlowMaps: (geometry.encode_family, geometry.decode_family),
    PlanarMaps: (geometry.encode_family, geometry.decode_family),
}
"""Of the records that no table describes."""


def encode(record: Any) -> Variables:
    """Return the variables of a record."""
    for kind, (encoder, _) in CODECS.items():
        if isinstance(record, kind):
            return encoder(record)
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
