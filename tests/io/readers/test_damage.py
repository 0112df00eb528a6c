"""Whatever befalls a file that we parse ourselves, it is read or refused, without much work or memory."""

import os
import re
import signal
import tracemalloc

import numpy as np
import pytest
from foam_cases import Case
from reader_files import (
    COMSOL,
    GMSH_2,
    GMSH_4,
    LEGACY,
    MEDIT,
    POINTS,
    SU2,
    TECPLOT,
    VTU,
    U,
    by_meshio,
    exodus_file,
    save,
)

from compomap.errors import InputError
from compomap.io.readers import read_solution
from compomap.io.readers.openfoam.case import patches_in
from compomap.io.readers.openfoam.files import FoamFile
from compomap.io.readers.references import referenced_files
from synthetic import write_restart

TRIALS = int(os.environ.get("COMPOMAP_DAMAGE_TRIALS", 40))
MEMORY, CPU_SECONDS = 50e6, 5
"""Caps for one file of a few kilobytes. The second only turns an endless loop into a failure."""
NUMBERS = [b"0", b"-1", b"255", b"99999", b"40000000", b"2147483647", b"99999999999999999999", b"1e308", b"nan", b"0.5"]
TRIANGLES = [("triangle", [[0, 1, 2], [0, 2, 3], [1, 4, 2]])]
SOLID = {"points": np.vstack([np.zeros(3), np.eye(3), np.ones(3)]), "cells": [("tetra", [[0, 1, 2, 3], [4, 1, 3, 2]])]}


def written(writer, mesh=None, **options):
    mesh = mesh or {"cells": TRIANGLES}
    return lambda folder: by_meshio(folder, writer, options=options, point_data={"u": U}, **mesh)


def restart(folder):
    write_restart(folder / "restart", ["x", "y", "u"], np.column_stack([POINTS[:, :2], U]))
    return (folder / "restart").read_bytes()


def listing(text):
    return lambda folder: save(folder, VTU, "part.vtu") and text


SAMPLES = {
    **{"su2": SU2, "gmsh 2": GMSH_2, "gmsh 4": GMSH_4, "tecplot": TECPLOT, "legacy": LEGACY, "medit": MEDIT},
    **{"vtu": VTU, "comsol": COMSOL, "su2 csv": '"PointID","x","y","u"\n0,0,0,1\n1,1,0,2\n', "su2 binary": restart},
    "tecplot steps": "VARIABLES=x y p\nZONE I=2 J=2 F=BLOCK SOLUTIONTIME=1\n0 1 0 1 2*0 2*1 4*7\n"
    "ZONE I=2 J=2 F=BLOCK SOLUTIONTIME=2 VARSHARELIST=([1-2]=1) VARLOCATION=([3]=CELLCENTERED)\n8\n",
    "vti": '<VTKFile type="ImageData"><ImageData Spacing="1 3 1"><Piece Extent="0 2 0 1 0 0"/></ImageData></VTKFile>',
    "vtu zlib": written("vtu"),
    "vtu solid": written("vtu", SOLID, binary=False),
    "legacy binary": written("vtk"),
    "gmsh 2 binary": written("gmsh", fmt_version="2.2"),
    "gmsh 4 binary": written("gmsh"),
    "medit binary": written("medit.meshb"),
    "xdmf": written("xdmf", data_format="XML"),
    "xdmf hdf": written("xdmf", data_format="HDF"),
    "exodus": lambda folder: exodus_file(
        folder, POINTS, {"connect1": ("TRI3", [[1, 2, 3], [2, 5, 3]])}, elem_ss1=[1], side_ss1=[2], vals_nod_var1=[U]
    ),
    "pvd": listing(
        '<VTKFile type="Collection"><Collection><DataSet timestep="1" file="part.vtu"/></Collection></VTKFile>'
    ),
    "series": listing('{"file-series-version": "1.0", "files": [{"name": "part.vtu", "time": 1}]}'),
}


def damaged(content, random):
    """Cut it, change some bytes, put in another number as text or binary, or drop or repeat a stretch."""
    start, end = np.sort(random.integers(len(content), size=2))
    match random.integers(6):
        case 0:
            return content[:end]
        case 1:
            changed = np.frombuffer(content, "u1").copy()
            changed[random.integers(len(content), size=3)] = random.integers(256, size=3)
            return changed.tobytes()
        case 2 | 3 if numbers := list(re.finditer(rb"\d+", content)):
            number = numbers[random.integers(len(numbers))]
            return content[: number.start()] + NUMBERS[random.integers(len(NUMBERS))] + content[number.end() :]
        case 4:
            word = np.array(random.choice([-1, 40_000_000, 2**31 - 1]), random.choice(["<i4", ">i4"]))
            return content[:start] + word.tobytes() + content[start + 4 :]
    return content[:start] + content[start:end] * random.choice([0, 2]) + content[end:]


def assert_read_or_refused(path, read):
    def give_up(*_):
        pytest.fail(f"No end in sight on {path.read_bytes()}")

    content, random, refused = path.read_bytes(), np.random.default_rng(0), 0
    read(path)
    earlier = signal.signal(signal.SIGVTALRM, give_up)
    tracemalloc.start()
    try:
        for _ in range(TRIALS):
            path.write_bytes(damaged(content, random))
            signal.setitimer(signal.ITIMER_VIRTUAL, CPU_SECONDS)
            try:
                read(path)
            except InputError as error:
                refused += path.parent.name in str(error)
            assert tracemalloc.get_traced_memory()[1] < MEMORY, path.read_bytes()
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, earlier)
        tracemalloc.stop()
    assert refused > TRIALS / 10


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("sample", SAMPLES)
def test_a_damaged_file_is_read_or_refused(tmp_path, capfd, sample):
    path = save(tmp_path, SAMPLES[sample](tmp_path) if callable(SAMPLES[sample]) else SAMPLES[sample])
    capfd.readouterr()
    assert_read_or_refused(path, lambda path: (referenced_files(path), read_solution(path)))
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("options", [{}, {"binary": True}, {"compressed": True}], ids=str)
def test_so_are_the_parts_of_an_openfoam_case_that_vtk_does_not_read_for_us(tmp_path, options):
    Case(tmp_path, **options).write([0])
    readers = {
        "0/U": lambda path: list(FoamFile.read(path).entries()),
        "constant/polyMesh/owner": lambda path: FoamFile.read(path).labels(),
        "constant/polyMesh/boundary": lambda path: patches_in(path.parent),
    }
    for name, read in readers.items():
        assert_read_or_refused(*tmp_path.glob(f"{name}*"), read)
