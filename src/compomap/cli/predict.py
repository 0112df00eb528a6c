"""compomap predict."""

import re
import warnings
from collections.abc import Collection, Sequence
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import click

import compomap
from compomap.errors import InputError, unknown
from compomap.io.store.provenance import Recipe, declare

if TYPE_CHECKING:
    import xarray

    from compomap.arrays import Floats
    from compomap.data.solution import Solution
    from compomap.io.inputs.sheet import Sheet

FORMATS = ("vtu", "pvd", "netcdf", "csv", "su2-restart", "su2-csv", "su2-mesh", "openfoam")


class _Predict(click.Command):
    """Takes NAME=VALUE for a parameter even where the name starts with a minus, as in -dp/dx=0.5."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        options = {name for option in self.params if isinstance(option, click.Option) for name in option.opts}
        end = args.index("--") if "--" in args else len(args)
        others: list[str] = []
        pairs: list[str] = []
        for before, word in pairwise(["", *args[:end]]):
            (pairs if before not in options and _is_dashed_pair(word, options) else others).append(word)
        return super().parse_args(ctx, [*others, "--", *args[end + 1 :], *pairs] if pairs else args)


def _is_dashed_pair(word: str, options: Collection[str]) -> bool:
    """Where the word could be an option with its value, as -oMa=1.vtu or --tabel=a.csv, it must end in a number."""
    name, _, value = word.rpartition("=")
    if not name.startswith("-") or (name.startswith("--") and name.partition("=")[0] in options):
        return False
    return not name.startswith(("--", "-o")) or bool(re.fullmatch(r"[-+\d.,eE]+", value))


@click.command(cls=_Predict)
@click.argument("model", type=click.Path(path_type=Path))
@click.argument("parameters", nargs=-1, metavar="[NAME=VALUE... | TABLE]")
@click.option("--table", type=click.Path(path_type=Path), help="A .csv or .xlsx file with a column for each parameter.")
@click.option(
    "-o",
    "--output",
    required=True,
    type=click.Path(path_type=Path),
    help="A .vtu, .nc or .csv file, a series (.pvd), an SU2 restart (.dat), or the SU2 mesh (.su2).",
)
@click.option(
    "--format",
    type=click.Choice(FORMATS),
    help="Overrides the suffix. su2-csv is SU2's ASCII restart, and openfoam sets the fields of a case's time folder.",
)
@click.option("--mesh", type=click.Path(path_type=Path), help="Another mesh or OpenFOAM case to predict on.")
@click.option(
    "--boundary", metavar="NAME", help="Write only this boundary, with its own fields, such as a wall's shear."
)
@click.option("--derived", metavar="NAME", multiple=True, help="Add Mach, Pressure, Entropy or Cp. It may be repeated.")
@click.option("--points", type=click.Path(path_type=Path), help="A table of points x, y and z to predict at.")
@click.option("--std", is_flag=True, help="Add a standard deviation, NAME_std, for each field and quantity.")
@click.option(
    "--shape", type=click.Path(path_type=Path), help="For a model of shapes: a surface or a mesh of a new one."
)
def predict(
    model: Path,
    parameters: tuple[str, ...],
    table: Path | None,
    output: Path,
    format: str | None,
    mesh: Path | None,
    boundary: str | None,
    derived: tuple[str, ...],
    points: Path | None,
    std: bool,
    shape: Path | None,
) -> None:
    """Predict the fields at new parameter values.

    A table gives one NetCDF file with a dimension "snapshot", or in the other formats a numbered file for each row.
    The estimates of the error, and any forces, mass flows, shocks and outputs, are printed. Those of a table go into
    the NetCDF file, or else into NAME.quantities.csv.

    One parameter may be a range, START:STOP:STEP, which acts as a table. A .pvd file lists the rows as a series that
    ParaView plays, by default over the whole range of `time`.

    \b
    Examples:
      compomap predict results/ls89/model.nc H=1.02 Ma=0.93 -o flow.vtu
      compomap predict results/ls89/model.nc H=1.02 Ma=0.93 -o solution.dat
      compomap predict results/ls89/model.nc H=1.02 Ma=0.93 --mesh fine.su2 -o solution.dat
      compomap predict results/ls89/model.nc H=1.02 Ma=0.93 --boundary blade --derived Mach -o blade.csv
      compomap predict results/ls89/model.nc --table designs.csv -o flows.nc
      compomap predict results/step/model.nc Ma=3 time=0.5:2:0.05 -o flow.pvd
    """
    from compomap.io.export.predictions import format_of, spare
    from compomap.io.inputs.ingest import read_meshed
    from compomap.io.inputs.meshes import as_shape
    from compomap.io.readers.references import referenced_files, split_member
    from compomap.model import on_nodes

    if table is None and len(parameters) == 1 and ("=" not in parameters[0] or Path(parameters[0]).is_file()):
        table, parameters = Path(parameters[0]), ()
        if not table.exists():
            raise InputError(f"Expected NAME=VALUE or a table, found {str(table)!r}, and there is no such file.")
    if table and parameters:
        raise InputError("Give the parameters as NAME=VALUE or in a table, not both.")
    values = values_of(parameters)
    ranges = [name for name, value in values.items() if ":" in str(value)]
    if (table or ranges) and format == "openfoam":
        raise InputError("A time folder takes one prediction. Give its parameters as NAME=VALUE.")
    format, surrogate = format_of(output, format), compomap.load(model)
    surrogate, other = surrogate if format == "netcdf" else on_nodes(surrogate), read_meshed(mesh) if mesh else None
    if points and format not in ("csv", "netcdf"):
        raise InputError("Points have no cells, so their output must be a .csv or a .nc file.")
    places = read_points(points, surrogate)[1] if points else None
    more = {"derived": derived, "points": places, "std": std, "shape": shape and as_shape(shape)}
    request = _Request(surrogate, other, boundary, more)
    given = {
        "model": model,
        "table": table,
        "points": points,
        "shape": shape,
        "mesh": mesh and split_member(str(mesh))[0],
    }
    inputs = {role: path for role, path in given.items() if path}
    files = [*inputs.values(), *(referenced_files(inputs["mesh"]) if mesh and format == "netcdf" else ())]
    declare([output], Recipe("predict", {"parameters": list(parameters)}, tuple(map(str, filter(Path.is_file, files)))))
    if table:
        _predict_rows(request, *_table(surrogate, table), inputs, output, format)
    elif ranges or format == "pvd":
        _predict_rows(request, *_range(surrogate, values, ranges), inputs, output, format)
    else:
        spare([output], **inputs)
        for name, value in request.write(output, values, format).items():
            click.echo(f"{name} = {value:.{2 if name.startswith('error_') else 6}g}", err=True)


class _Request(NamedTuple):
    """What to predict at each row of parameters."""

    surrogate: "compomap.Model"
    other: "Solution | None"
    boundary: str | None
    options: dict[str, Any]

    def cells(self) -> tuple[Any, Any]:
        """Return the mesh that predictions are on, and the owners of its cells."""
        from compomap.io.export.boundaries import Boundary

        mesh, owners = (self.other or self.surrogate).mesh, (self.other or self.surrogate).owners
        return (Boundary.of(mesh, self.boundary).mesh, None) if mesh and self.boundary else (mesh, owners)

    def write(self, path: Path, parameters: dict[str, Any], format: str) -> dict[str, Any]:
        """Write one prediction, with its parameters and warnings. Returns its estimates and quantities."""
        from compomap.io.export.predictions import write_prediction

        with warnings.catch_warnings(record=True, action="always") as caught:
            flow = self.predict(parameters)
        for each in caught:
            warnings.warn(each.message, stacklevel=1)
        notes = {f"parameter_{name}": value for name, value in parameters.items()}
        notes |= {"warnings": " ".join(str(each.message) for each in caught)} if caught else {}
        write_prediction(path, flow.assign_attrs(notes), *self.cells(), format)
        return flow.attrs

    def predict(self, parameters: dict[str, Any]) -> "xarray.Dataset":
        """Predict, with the further estimates after the other attributes."""
        flow = self.surrogate.predict(parameters, mesh=self.other, boundary=self.boundary, **self.options)
        if self.surrogate.parameters.keys() - parameters.keys():  # they are the modes of the shape
            return flow
        with warnings.catch_warnings(action="ignore"):  # the prediction has warned
            estimates = self.surrogate.error_estimates(parameters)
        labels = {"fields": "in", "boundaries": "on", "outputs": "of"}
        for prefix, part in (
            ("error_estimate", estimates),
            ("error_over_variation", estimates.get("over_variation", {})),
        ):
            flow.attrs |= {prefix: part["domain"]} if part else {}
            for kind, word in labels.items():
                flow.attrs |= {f"{prefix}_{word}_{name}": value for name, value in part.get(kind, {}).items()}
        return flow


def read_points(path: Path, surrogate: "compomap.Model") -> tuple["Sheet", "Floats"]:
    """Return a table, and its points."""
    import numpy as np

    from compomap.io.inputs.sheet import read_sheet

    sheet = read_sheet(path, axes := list("xyz"[: surrogate.mesh.points.shape[1]]))
    return sheet, np.column_stack([sheet.numbers(axis) for axis in axes])


def _table(surrogate: "compomap.Model", table: Path) -> tuple[dict[str, "Floats"], "Floats"]:
    """Return a table's parameters, and where each row stands in a series: at its time if that rises, or its number."""
    import numpy as np

    from compomap.io.inputs.sheet import read_sheet
    from compomap.regression.folds import TIME

    sheet = read_sheet(table, list(surrogate.parameters))
    columns = {name: sheet.numbers(name) for name in surrogate.parameters}
    if not sheet.lines:
        raise InputError(f"{table} has no rows under its header.")
    rises = TIME in columns and np.all(np.diff(columns[TIME]) > 0)
    return columns, columns[TIME] if rises else np.arange(len(sheet.lines), dtype=float)


def _range(
    surrogate: "compomap.Model", values: dict[str, Any], ranges: Sequence[str]
) -> tuple[dict[str, "Floats"], "Floats"]:
    """Return the parameters along the one of the `values` that is a range, by default all times, and that range."""
    import numpy as np

    from compomap.io.inputs.queries import read_range
    from compomap.regression.folds import TIME

    if not ranges and TIME in surrogate.parameters.keys() - values.keys():
        values, ranges = values | {TIME: ":"}, [TIME]
    if len(ranges) != 1:
        raise InputError(f"A series needs one range, as NAME=START:STOP:STEP, and there are {len(ranges)}.")
    if (swept := ranges[0]) not in surrogate.parameters:
        raise unknown("parameter", swept, surrogate.parameters)
    steps = read_range(swept, values[swept], *surrogate.parameters[swept])
    return {name: steps if name == swept else np.full(len(steps), value) for name, value in values.items()}, steps


def _predict_rows(
    request: _Request,
    columns: dict[str, "Floats"],
    times: "Floats",
    inputs: dict[str, Path],
    output: Path,
    format: str,
) -> None:
    from tqdm import tqdm

    from compomap.io.export.predictions import spare, write_predictions, write_rows
    from compomap.io.export.series import write_series

    count, is_series = len(times), format == "pvd"
    numbers = tqdm(range(count), "Predicting", unit="row", disable=None)
    rows = ({name: values[row] for name, values in columns.items()} for row in numbers)
    if format == "netcdf":
        spare([output], **inputs)
        write_predictions(output, list(map(request.predict, rows)), columns)
        return
    format, suffix = ("vtu", ".vtu") if is_series else (format, output.suffix)
    paths = [output.with_name(f"{output.stem}_{row:04d}{suffix}") for row in range(count)]
    beside, readings = output.with_name(f"{output.stem}.quantities.csv"), []
    spare([*paths, beside, *[output] * is_series], **inputs)
    for path, row in zip(paths, rows, strict=True):
        readings.append(row | request.write(path, row, format))
    write_rows(beside, readings)
    if is_series:
        write_series(output, paths, times)
    listing = f"{output}, which lists " if is_series else ""
    click.echo(f"Wrote {listing}{paths[0]}" + (f" to {paths[-1].name}." if count > 1 else "."))


def values_of(pairs: Sequence[str]) -> dict[str, Any]:
    """Read pairs NAME=VALUE."""
    from compomap.io.inputs.sheet import NUMBER, as_number

    values: dict[str, Any] = {}
    for pair in pairs:
        name, equals, value = pair.rpartition("=")
        if not equals:
            raise InputError(f"Expected NAME=VALUE, found {pair!r}.")
        if name in values:
            raise InputError(f"The parameter {name!r} is given twice.")
        values[name] = as_number(value) if NUMBER.fullmatch(value.removesuffix("%")) else value
    return values
