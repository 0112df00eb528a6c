"""The NetCDF formats of the parametric map, the reduced models, and model.nc, which holds them all."""

import json
from dataclasses import asdict
from pathlib import Path

from compomap.errors import InputError
from compomap.io.store import netcdf
from compomap.io.store.geometry import decode_family, encode_family
from compomap.io.store.netcdf import Contents, Variables, part, prefixed
from compomap.io.store.snapshots import decode_layout, encode_layout
from compomap.numerics.parameters import ParameterBox
from compomap.numerics.rbf import Kernel, Regression
from compomap.registration.settings import ShockDetector
from compomap.rom.estimate import ErrorEstimate, KrigingDeviation
from compomap.rom.parametric import ParametricMap
from compomap.rom.quantities import QuantitiesOfInterest
from compomap.rom.reduced import ReducedModel
from compomap.rom.registered import Blend, RegisteredRom


def _encode_regression(regression: Regression) -> Variables:
    kernel = {f"kernel_{name}": ("", value) for name, value in asdict(regression.kernel).items()}
    return kernel | {
        "centres": ("snapshot parameter", regression.centres),
        "coefficients": ("snapshot mode", regression.values),
    }


def _decode_regression(contents: Contents) -> Regression:
    return Regression(contents["centres"], contents["coefficients"], Kernel(**part("kernel_", contents)))


def _encode_maps(maps: ParametricMap) -> Variables:
    return _encode_regression(maps.regression) | {
        "modes": ("map_node axis mode", maps.modes),
        "layers": ("", maps.layers),
        "r_squared": ("candidate", maps.r_squared),
    }


def _decode_maps(contents: Contents) -> ParametricMap:
    return ParametricMap(
        contents["modes"], _decode_regression(contents), contents["r_squared"], contents.get("layers", 1)
    )


def _encode_reduced(model: ReducedModel) -> Variables:
    return _encode_regression(model.regression) | {
        "mean": ("node field", model.mean),
        "modes": ("mode node field", model.modes),
        "size": ("", model.size),
        "r_min": ("", model.r_min),
        "eigenvalues": ("rank", model.eigenvalues),
    }


def _decode_reduced(contents: Contents) -> ReducedModel:
    return ReducedModel(
        contents["mean"],
        contents["modes"],
        _decode_regression(contents),
        contents["size"],
        contents.get("r_min"),
        contents["eigenvalues"],
    )


def _encode_estimate(estimate: ErrorEstimate) -> Variables:
    return {
        "centres": ("snapshot parameter", estimate.deviation.centres),
        "stretch": ("parameter", estimate.deviation.stretch),
        "checked": ("check", estimate.checked),
        "floors": ("check", estimate.projection_errors),
        "rates": ("check", estimate.rates),
    }


def _decode_estimate(contents: Contents) -> ErrorEstimate:
    deviation = KrigingDeviation(contents["centres"], contents["stretch"])
    return ErrorEstimate(deviation, contents["checked"], contents["floors"], contents["rates"])


def write_maps(path: str | Path, maps: ParametricMap) -> None:
    """Write the regressed maps."""
    netcdf.write(path, "maps", _encode_maps(maps))


def read_maps(path: str | Path) -> ParametricMap:
    """Undo `write_maps`."""
    return _decode_maps(netcdf.read(path, "maps"))


def write_reduced(path: str | Path, model: ReducedModel) -> None:
    """Write a reduced model."""
    netcdf.write(path, "rom", _encode_reduced(model))


def read_reduced(path: str | Path) -> ReducedModel:
    """Undo `write_reduced`."""
    return _decode_reduced(netcdf.read(path, "rom"))


def write_model(path: str | Path, rom: RegisteredRom) -> None:
    """Write model.nc."""
    variables = encode_family(rom.family) | {
        "parameter": ("parameter", rom.box.names),
        "parameter_low": ("parameter", rom.box.low),
        "parameter_high": ("parameter", rom.box.high),
        "field": ("field", rom.field_names),
        "refinement": ("", rom.refinement),
        "order": ("", rom.order),
        "floors": ("field", rom.floors),
    }
    variables |= encode_layout(rom.layout)
    shared = ("snapshot", "parameter")
    variables |= prefixed("map_", _encode_maps(rom.maps), (*shared, "map_node", "axis"))
    variables |= prefixed("mapped_", _encode_reduced(rom.mapped), (*shared, "field"))
    if rom.geometry is not None:
        variables |= prefixed("geometry_", _encode_reduced(rom.geometry), (*shared, "node"))
    if rom.blend is not None:
        variables |= prefixed("linear_", _encode_reduced(rom.blend.linear), (*shared, "node", "field"))
        variables |= {"blend_weights": ("node field", rom.blend.weights)}
    if rom.estimate is not None:
        variables |= prefixed("estimate_", _encode_estimate(rom.estimate), shared)
    if rom.quantities is not None:
        quantities = {name: getattr(rom.quantities, name) for name in ("gamma", "walls", "openings", "shocks")}
        variables |= {"gauges": ("", json.dumps(quantities, default=ShockDetector.plain))}
    netcdf.write(path, "model", variables, {"provenance": rom.provenance} if rom.provenance else None)


def read_model(path: str | Path) -> RegisteredRom:
    """Undo `write_model`."""
    contents = netcdf.read(path, "model")
    try:
        geometry, linear, estimate = (part(prefix, contents) for prefix in ("geometry_", "linear_", "estimate_"))
        family, quantities = decode_family(path, contents), json.loads(contents.get("gauges", "{}"))
        shocks = [ShockDetector(**shock) for shock in quantities.pop("shocks", ())]
        return RegisteredRom(
            box=ParameterBox(contents["parameter"], contents["parameter_low"], contents["parameter_high"]),
            field_names=contents["field"],
            family=family,
            maps=_decode_maps(part("map_", contents)),
            mapped=_decode_reduced(part("mapped_", contents)),
            refinement=contents["refinement"],
            order=contents.get("order", 1),
            blend=Blend(_decode_reduced(linear), contents["blend_weights"]) if linear else None,
            floors=contents.get("floors"),
            geometry=_decode_reduced(geometry) if geometry else None,
            layout=decode_layout(contents),
            estimate=_decode_estimate(estimate) if estimate else None,
            quantities=QuantitiesOfInterest(family.reference.mesh, contents["field"], shocks=shocks, **quantities)
            if quantities
            else None,
            provenance=netcdf.provenance_of(path),
        )
    except KeyError as error:
        raise InputError(f"{path} is not a whole model: it lacks {error}.") from None
