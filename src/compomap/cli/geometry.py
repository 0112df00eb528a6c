"""compomap geometry."""

from pathlib import Path

import click


@click.command()
@click.argument("mesh", type=click.Path(path_type=Path))
@click.option("--out", required=True, type=click.Path(file_okay=False, path_type=Path), help="The folder to write to.")
@click.option("--periodic", nargs=2, multiple=True, metavar="NAME NAME", help="A pair of periodic boundaries.")
@click.option("--degree", type=click.IntRange(1, 10), default=10, show_default=True, help="Of Psi.")
def geometry(mesh: Path, out: Path, periodic: tuple[tuple[str, str], ...], degree: int) -> None:
    """Build the polytope and Psi of a planar MESH, with a picture and summary.json.

    A run may place other vertices, since it keeps them away from the features that move.

    \b
    Examples:
      compomap geometry mesh.su2 --out shape
      compomap geometry cascade.su2 --periodic bottom top --out shape
    """
    import numpy as np

    from compomap.data.members import Working
    from compomap.errors import InputError, about, make_folder
    from compomap.io.inputs.ingest import read_mesh_of
    from compomap.io.readers.references import referenced_files, split_member
    from compomap.io.store import netcdf
    from compomap.io.store.files import write_any
    from compomap.io.store.json_files import write_json
    from compomap.io.store.provenance import Recipe, declare
    from compomap.maps.compositional.layers import find_geometry
    from compomap.maps.compositional.settings import PolytopeSettings, PsiSettings
    from compomap.maps.kinds import Constructions
    from compomap.report.figures import meshes, style
    from compomap.report.summary import describe_geometry

    if netcdf.kind_of(out / "model.nc") == "model":
        raise InputError(f"{out} holds a run, whose files this would replace. Choose another folder.")
    if not (given := read_mesh_of(mesh)).is_planar:
        kind = "a volume" if given.dimension == 3 else "a surface in space"
        raise InputError(
            f"{mesh}: a polytope needs a planar mesh, and this is {kind}. Its run uses flows, which need none."
        )
    hf, polytope, psi = Working.of(mesh, given).mesh, PolytopeSettings(degree=degree, layers=1), PsiSettings()
    with about(mesh):
        found = find_geometry(hf, np.zeros(len(hf.points)), periodic, polytope, psi)
    make_folder(out)
    named = split_member(str(mesh))[0]
    files = tuple(map(str, filter(Path.is_file, [named, *referenced_files(named)])))
    recipe = Recipe("geometry", {"periodic": periodic, "polytope": polytope.plain(), "psi": psi.plain()}, files)
    declare([out / name for name in ("geometry.nc", "summary.json", "coarse_meshes.png")], recipe)
    write_any(out / "geometry.nc", Constructions(found))
    write_json(out / "summary.json", summary := describe_geometry(found.family, found.boundary_error))
    style.draw(lambda: meshes.coarse_meshes(Constructions(found)), [out / "coarse_meshes.png"])
    click.echo(
        f"{summary['elements']} elements. The Jacobian of Psi is at least {summary['min_jacobian']:.2g}, and the "
        f"boundary is within {summary['boundary_error']:.2g} edge lengths. See {out / 'coarse_meshes.png'}."
    )
