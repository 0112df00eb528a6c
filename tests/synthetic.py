"""Small problems with known answers: a channel with a bump and a moving front, and a ring."""

from pathlib import Path

import numpy as np
import yaml

from compomap.arrays import snapped
from compomap.data.snapshots import Snapshots
from compomap.io.export.su2_mesh import write_mesh
from compomap.io.inputs.table import Runs, write_table
from compomap.io.readers import read_solution
from compomap.maps.compositional.geometry import chart_geometry
from compomap.maps.compositional.psi import solve_psi
from compomap.maps.compositional.settings import PsiSettings
from compomap.maps.domain_map import DomainMap
from compomap.mesh.mesh import Mesh
from compomap.registration.objective import Problem
from compomap.registration.sensors import Sensors, scale_sensors
from compomap.study.settings import Settings

ROOT = Path(__file__).parents[1]
SHARED = ROOT.parent / "shared" / "data"
PARAMETERS, FIELDS = ("position", "height"), ("Mach", "Heat")
TRAIN = [(position, height) for position in (0.8, 0.9, 1.0, 1.1, 1.2) for height in (0.9, 1.0, 1.1)]
TEST = [(0.85, 0.93), (1.04, 1.07), (1.16, 0.98)]
CONFIG = {
    "snapshots": {"table": "runs.csv", "mesh": "mesh.su2", "periodic": [["left", "right"]]},
    "polytope": {"degree": 6, "interior": [[1.0, 0.6]], "length": 1, "fixed": True, "layers": 1},
    "landmarks": [{"type": "shock", "boundary": "wall"}],
    "objective": {"xi": 1e-3, "background": 0},
    "joint": {"degree": 2, "iterations": 10},
    "greedy": {"n_max": 3, "tol": 1e-2, "tol_pod": 1e-4},
}
PAPER_TERMS = Settings.of_method({"method": "paper", "objective": {"xi": 1e-4}}).objective


def grid(nx, ny, place):
    """Return quadrilaterals on the image of the unit square under `place`, with four named sides."""
    s, t = np.meshgrid(np.linspace(0, 1, nx + 1), np.linspace(0, 1, ny + 1), indexing="ij")
    n = np.arange(s.size).reshape(s.shape)
    cells = np.stack([n[:-1, :-1], n[1:, :-1], n[1:, 1:], n[:-1, 1:]], axis=-1).reshape(-1, 4)
    sides = {"wall": n[:, 0], "lid": n[:, -1], "left": n[0], "right": n[-1]}
    edges = {name: np.column_stack([nodes[:-1], nodes[1:]]) for name, nodes in sides.items()}
    return Mesh(np.column_stack(place(s.ravel(), t.ravel())), cells, edges)


def square(n):
    return grid(n, n, lambda s, t: (s, t))


def bump(x):
    return 0.15 * np.sin(np.pi * x / 2) ** 2


def channel(nx=80, ny=12, height=1.0):
    return grid(nx, ny, lambda s, t: (2 * s, bump(2 * s) + t * (height - bump(2 * s))))


def ring(n=96, m=8, radii=(0.3, 1.0)):
    angle, radius = np.meshgrid(2 * np.pi * np.arange(n) / n, np.linspace(*radii, m + 1), indexing="ij")
    a = np.arange(angle.size).reshape(angle.shape)
    b = np.roll(a, -1, axis=0)
    cells = np.stack([a[:, :-1], a[:, 1:], b[:, 1:], b[:, :-1]], axis=-1).reshape(-1, 4)
    points = np.column_stack([(radius * np.cos(angle)).ravel(), (radius * np.sin(angle)).ravel()])
    return Mesh(points, cells, {name: np.column_stack([a[:, k], b[:, k]]) for name, k in (("hub", 0), ("rim", -1))})


def on_circle(radius, degrees):
    return (radius * np.column_stack([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))])).tolist()


def front(points, position, height):
    """Return the fields (n, 2): a front at x = position, which fades out towards the periodic ends."""
    x, y = points.T
    step = np.sin(np.pi * x / 2) ** 2 * np.tanh((position - x) / 0.04)
    return np.column_stack([1 + 0.4 * step, 300 * (1 + 0.2 * step + 0.1 * y / height)])


def sweep(parameters, nx=80, ny=12):
    meshes = [channel(nx, ny, height) for _, height in parameters]
    values = [front(mesh.points, *mu) for mesh, mu in zip(meshes, parameters, strict=True)]
    coordinates = np.array([mesh.points for mesh in meshes])
    return Snapshots(channel(nx, ny), PARAMETERS, np.array(parameters), FIELDS, np.array(values), coordinates)


def read_mesh(path):
    return read_solution(path).mesh


def write_restart(path, names, rows):
    header = np.array([535532, len(names), len(rows), 0, 0], "<i4").tobytes()
    path.write_bytes(header + np.array(names, "S33").tobytes() + np.asarray(rows, "<f8").tobytes())


def write_study(folder, nx=80, ny=12, **changes):
    """Write the sweep as SU2 would, with its table and config. Returns the config's path."""
    folder.mkdir(parents=True, exist_ok=True)
    snapshots = sweep(TRAIN + TEST, nx, ny)
    files = tuple(f"run {k}.dat" for k in range(len(snapshots)))
    for file, points, values in zip(files, snapshots.coordinates, snapshots.values, strict=True):
        write_restart(folder / file, ["x", "y", *FIELDS], np.hstack([points, values]))
    write_mesh(snapshots.mesh, folder / "mesh.su2")
    write_table(folder / "runs.csv", Runs(files, PARAMETERS, snapshots.parameters), len(TEST))
    (folder / "config.yaml").write_text(yaml.safe_dump(CONFIG | changes))
    return folder / "config.yaml"


def geometry_on(mesh, polytope, degree=None, continuity=0, **constants):
    """By default with the paper's Psi."""
    return chart_geometry(mesh, polytope, solve_psi(polytope, PsiSettings(continuity=continuity, **constants)), degree)


def problem_on(space, fields, terms, landmarks=None, templates=(0,)):
    """The snapshots have the sensors `fields`, and lie evenly along one parameter."""
    sensors = Sensors(space.family.reference.mesh, snapped(scale_sensors(fields)))
    landmarks = np.empty((len(fields), 0, 2)) if landmarks is None else landmarks
    return Problem(space, sensors, landmarks, np.linspace(0, 1, len(fields))[:, None], templates, terms)


def map_of(family, displacement, geometry=None):
    return DomainMap(family.reference, family.bijection(displacement), geometry)


def assert_gradient(function, point, direction, step=1e-6, tolerance=1e-6):
    """Check the gradient that `function` returns against a central difference along `direction`."""
    slope = np.vdot(function(point)[-1], direction)
    difference = (function(point + step * direction)[-2] - function(point - step * direction)[-2]) / (2 * step)
    assert slope != 0
    assert abs(slope - difference) <= tolerance * abs(slope)
