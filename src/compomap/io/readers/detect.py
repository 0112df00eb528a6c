"""Which reader a file needs, told from its content."""

import re
from pathlib import Path

from compomap.errors import InputError
from compomap.io.readers.points_header import is_point_table
from compomap.io.readers.unread import by_content, by_name
from compomap.io.readers.via_vtk.plot3d_files import layout_of
from compomap.io.readers.vtk.listings import LISTING

HEAD = 1 << 16
SIGNATURES = {
    "su2_restart": rb'\xec\x2b\x08\x00|\s*"?PointID',
    "via_vtk.cgns": rb"(?s).{4}ADF Database",
    "exodus": rb"CDF[\x01\x02\x05]",
    "vtk.legacy": rb"(?i)\s*# *vtk DataFile",
    "vtk.collection": LISTING,
    "vtk.xml": rb"(?s)\s*(?=<).*?<VTKFile",
    "xdmf.reader": rb"(?s)\s*(?=<).*?<Xdmf",
    "gmsh": rb"\s*\$(MeshFormat|Comments)",
    "medit": rb"\x01\0\0\0[\x01-\x04]\0\0\0|\0\0\0\x01\0\0\0[\x01-\x04]|(\s|#.*+)*+MeshVersionFormatted",
    "via_vtk.ensight": rb"(?i)(\s|#.*+)*+FORMAT(\s|#.*+)++type:\s*ensight",
    "via_vtk.fluent": rb"\s*\(\d{1,4}[\s(\"]",
    "su2_mesh": rb"(?ms).*?^[ \t]*(NDIME|NZONE|NELEM|NPOIN)[ \t]*=",
    "comsol": rb"(\s*+%(?![ \t]*Coordinates\s*\n).*+)*+\s*%[ \t]*Coordinates\s*\n",
    "tecplot": rb"(?i)(\s|#.*+)*+((TITLE|VARIABLES|FILETYPE)\s*=|ZONE\s)",
}
"""How the files of each reader module start."""
HDF5 = b"\x89HDF"
MEMBERS = {"VTKHDF": "via_vtk.vtkhdf", "CGNSLibraryVersion": "via_vtk.cgns", "coord": "exodus", "coordx": "exodus"}
MEMBERS |= dict.fromkeys(["meshes/1", "results/1"], "via_vtk.fluent")
"""What the HDF5 files of each reader module hold."""
KNOWN = (
    "SU2, OpenFOAM, VTK, VTKHDF, Gmsh, XDMF, Exodus, Medit, Tecplot ASCII, CGNS, EnSight, Fluent, Plot3D, "
    "COMSOL's sectionwise text, and tables of points"
)


def reader_for(path: Path, content: bytes) -> str:
    """Return the name of the module that reads a file which starts with `content`, or say what else it is."""
    head = content[:HEAD]
    if not head.strip():
        raise InputError(f"{path} cannot be read: it is empty.")
    if head.startswith(HDF5):
        return _hdf5_reader(path)
    for reader, signature in SIGNATURES.items():
        if re.match(signature, head):
            return reader
    if layout_of(path, head):
        return "via_vtk.plot3d"
    if what := by_content(path, head):
        raise InputError(f"{path} is {what}.")
    if _is_outline(head):
        raise InputError(
            f"{path} lists points, like an airfoil outline. It has no cells, and is not a mesh or a solution."
        )
    if is_point_table(head):
        return "points"
    if what := by_name(path):
        raise InputError(f"{path} is {what}.")
    raise InputError(f"{path} is in no format that compomap reads, or its start is lost. Those are {KNOWN}.")


def _hdf5_reader(path: Path) -> str:
    import h5py

    with h5py.File(path, "r", locking=False) as file:
        for reader in (reader for member, reader in MEMBERS.items() if member in file):
            return reader
        if kind := file.attrs.get("compomap_format"):
            name = kind.decode() if isinstance(kind, bytes) else kind
            raise InputError(f"{path} is a compomap {name} file, and not a solver's mesh or solution.")
    other = "a NetCDF or HDF5 file, and not Exodus, CGNS, VTKHDF or Fluent's. If an XDMF file lists it, give that"
    raise InputError(f"{path} is {by_name(path) or other}.")


def _is_outline(head: bytes) -> bool:
    """Tell whether the lines after a short title are pairs of numbers."""
    number = rb"[-+]?\.?\d[-+.\deEdD]*+"
    lines = [line.strip() for line in head.splitlines()[:-1] if line.strip() and not line.startswith(b"#")]
    pairs = [re.fullmatch(number + rb"[\s,;]++" + number, line) for line in lines]
    return len(pairs) > 2 and all(pairs[2:])
