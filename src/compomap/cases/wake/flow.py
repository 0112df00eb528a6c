"""One run of icoFoam past a square of side 1, between slip walls."""

from itertools import pairwise, product
from math import ceil
from pathlib import Path

from compomap.cases.foam import field, run_foam

VISCOSITY, WRITE_EVERY = 0.01, 0.25
SUBSTEPS = 12
"""Between two written ones, which is stable up to a speed of 2. With one for all runs, errors vary smoothly."""
KICK, CALM = 0.4, 3
"""The inflow starts with this share of its speed across the channel, so that it sheds soon, and is straight by then."""
XS, YS = (-5, -0.5, 0.5, 14), (-5, -0.5, 0.5, 5)
COLUMNS, ROWS = ((11, 0.11), (10, 1), (36, 7)), ((13, 0.12), (10, 1), (13, 1 / 0.12))
"""Between those lines: the number of cells, and the last one's size over the first's."""
SCHEMES = """
ddtSchemes {default backward;}
gradSchemes {default Gauss linear;}
divSchemes {default Gauss linearUpwind grad(U);}
laplacianSchemes {default Gauss linear orthogonal;}
interpolationSchemes {default linear;}
snGradSchemes {default orthogonal;}
"""
SOLUTION = """
solvers {
    p {solver PCG; preconditioner DIC; tolerance 1e-7; relTol 0.05;}
    pFinal {$p; relTol 0;}
    U {solver smoothSolver; smoother symGaussSeidel; tolerance 1e-7; relTol 0;}
}
PISO {nCorrectors 2; nNonOrthogonalCorrectors 0;}
"""


def solve_flow(case: Path, speed: float, duration: int, coarsening: float) -> None:
    """Write a `case`, mesh it and solve it."""
    substeps = ceil(SUBSTEPS / coarsening)
    control = f"startFrom startTime; startTime 0; stopAt endTime; endTime {duration}; deltaT {WRITE_EVERY / substeps};"
    control += f"\napplication icoFoam; writeControl timeStep; writeInterval {substeps}; writeFormat binary;"
    free, start = "type zeroGradient;", f"({speed} {KICK * speed} 0)"
    inlet = f"type uniformFixedValue; uniformValue table ((0 {start}) ({CALM / speed} ({speed} 0 0)));"
    velocity = {"inlet": inlet, "outlet": free, "square": "type noSlip;", "sides": "type slip;"}
    pressure = {"inlet": free, "outlet": "type fixedValue; value uniform 0;", "square": free, "sides": free}
    planes = {"planes": "type empty;"}
    files = {
        "system/blockMeshDict": _blocks(coarsening),
        "system/controlDict": control,
        "system/fvSchemes": SCHEMES,
        "system/fvSolution": SOLUTION,
        "constant/transportProperties": f"nu {VISCOSITY};",
        "0/U": field("0 1 -1", start, velocity | planes),
        "0/p": field("0 2 -2", "0", pressure | planes),
    }
    run_foam(case, files, "blockMesh", "icoFoam")


def _blocks(coarsening: float) -> str:
    """Eight blocks round the square. The vertex at XS[i], YS[j] is number i + 4 j, and 16 more in the second plane."""
    vertices = " ".join(f"({x} {y} {z})" for z, y, x in product((0, 1), YS, XS))
    blocks = []
    for (j, (rows, up)), (i, (columns, along)) in product(enumerate(ROWS), enumerate(COLUMNS)):
        corners = " ".join(str(i + 4 * j + step + plane) for plane in (0, 16) for step in (0, 1, 5, 4))
        cells = f"({ceil(columns / coarsening)} {ceil(rows / coarsening)} 1)"
        blocks += [f"hex ({corners}) {cells} simpleGrading ({along} {up} 1)"] * ((i, j) != (1, 1))

    def faces(*paths: tuple[int, ...]) -> str:
        return " ".join(f"({a} {b} {b + 16} {a + 16})" for path in paths for a, b in pairwise(path))

    patches = {
        "inlet": ("patch", faces((12, 8, 4, 0))),
        "outlet": ("patch", faces((3, 7, 11, 15))),
        "square": ("wall", faces((5, 9, 10, 6, 5))),
        "sides": ("patch", faces((0, 1, 2, 3), (15, 14, 13, 12))),
    }
    boundary = "\n".join(f"{name} {{type {kind}; faces ({own});}}" for name, (kind, own) in patches.items())
    parts = f"vertices ({vertices});", "blocks (", *blocks, ");", "defaultPatch {name planes; type empty;}"
    return "\n".join([*parts, "boundary (", boundary, ");"])
