"""Steady laminar wind round a house with a gabled roof, which snappyHexMesh meshes anew for each shape."""

from pathlib import Path

import numpy as np
from scipy.spatial import ConvexHull
from scipy.stats import qmc

from compomap.arrays import Floats
from compomap.cases.foam import field, run_foam

RANGES = {"width": (0.9, 1.4), "eaves": (0.45, 0.75), "rise": (0.2, 0.5)}
"""The house is 1 long in the wind, which has the speed 1. Its ridge lies across it, and `rise`s over the eaves."""
COUNTS = {"train": 12, "test": 4}
VISCOSITY = 0.01
CONTROL = "startFrom latestTime; endTime 150; deltaT 1; writeInterval 150; writeFormat binary;"
CASE = "house/{split}/{number}/house.foam"
BLOCK = """
vertices ((-2.5 -2 0) (5 -2 0) (5 2 0) (-2.5 2 0) (-2.5 -2 3) (5 -2 3) (5 2 3) (-2.5 2 3));
blocks (hex (0 1 2 3 4 5 6 7) (30 16 12) simpleGrading (1 1 1));
defaultPatch {name open; type patch;}
boundary (
    upwind {type patch; faces ((3 0 4 7));}
    downwind {type patch; faces ((5 1 2 6));}
    ground {type wall; faces ((3 2 1 0));}
);
"""
SNAPPY = """
castellatedMesh on; snap on; addLayers off; mergeTolerance 1e-7;
geometry {house.obj {type triSurfaceMesh; name house;}}
castellatedMeshControls {
    refinementSurfaces {house {level (2 2);}}
    refinementRegions {house {mode distance; levels ((1 1));}}
    features (); locationInMesh (4.1 1.1 2.1); resolveFeatureAngle 20; nCellsBetweenLevels 2;
    maxLocalCells 1000000; maxGlobalCells 1000000; minRefinementCells 1; allowFreeStandingZoneFaces off;
}
snapControls {implicitFeatureSnap on; nFeatureSnapIter 10; nSmoothPatch 2; tolerance 1.5; nSolveIter 30; nRelaxIter 4;}
addLayersControls {}
meshQualityControls {
    #includeEtc "caseDicts/mesh/generation/meshQualityDict.cfg"
}
"""
SCHEMES = """
ddtSchemes {default steadyState;}
gradSchemes {default Gauss linear;}
divSchemes {default Gauss linear; div(phi,U) bounded Gauss linearUpwind grad(U);}
laplacianSchemes {default Gauss linear limited 0.5;}
interpolationSchemes {default linear;}
snGradSchemes {default limited 0.5;}
"""
SOLUTION = """
solvers {
    p {solver PCG; preconditioner DIC; tolerance 1e-7; relTol 0.05;}
    U {solver smoothSolver; smoother symGaussSeidel; tolerance 1e-7; relTol 0.05;}
}
SIMPLE {consistent on;}
relaxationFactors {equations {U 0.9;}}
"""


def design(split: str) -> Floats:
    """Return a Latin hypercube of shapes (count, 3)."""
    units = qmc.LatinHypercube(len(RANGES), optimization="random-cd", rng=COUNTS[split]).random(COUNTS[split])
    return qmc.scale(units, *np.transpose(list(RANGES.values()))).round(3)


def surface(width: float, eaves: float, rise: float) -> str:
    """Return the house, which reaches into the ground, as an OBJ file."""
    gable = (-0.5, -0.1), (0.5, -0.1), (0.5, eaves), (0, eaves + rise), (-0.5, eaves)
    hull = ConvexHull([(x, side * width / 2, z) for side in (-1, 1) for x, z in gable])
    return "\n".join(
        [*(f"v {x} {y} {z}" for x, y, z in hull.points), *(f"f {a} {b} {c}" for a, b, c in hull.simplices + 1), ""]
    )


def solve_flow(shape: Floats, case: Path) -> None:
    """Write a `case`, mesh it and solve it."""
    (folder := case / "constant/triSurface").mkdir(parents=True, exist_ok=True)
    (folder / "house.obj").write_text(surface(*shape), encoding="utf-8")
    free, wall = "type zeroGradient;", "type noSlip;"
    velocity = {
        "upwind": "type fixedValue; value uniform (1 0 0);",
        "downwind": free,
        "open": "type slip;",
        '".*"': wall,
    }
    files = {
        "system/blockMeshDict": BLOCK,
        "system/snappyHexMeshDict": SNAPPY,
        "system/controlDict": CONTROL,
        "system/fvSchemes": SCHEMES,
        "system/fvSolution": SOLUTION,
        "constant/transportProperties": f"transportModel Newtonian; nu {VISCOSITY};",
        "constant/turbulenceProperties": "simulationType laminar;",
        "0/U": field("0 1 -1", "(1 0 0)", velocity),
        "0/p": field("0 2 -2", "0", {"downwind": "type fixedValue; value uniform 0;", '".*"': free}),
    }
    run_foam(case, files, "blockMesh", "snappyHexMesh -overwrite", "simpleFoam")
