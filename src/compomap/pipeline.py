"""The workflow's steps, one after another in memory."""

from compomap.maps.geometry import build_geometry
from compomap.maps.polytope import Polytope
from compomap.maps.vertices import build_polytope
from compomap.plan import first_templates
from compomap.registration.greedy import greedy
from compomap.registration.landmarks import Landmarks, find_landmarks
from compomap.registration.objective import Problem, Terms
from compomap.registration.quantities import quantity
from compomap.registration.sensors import build_sensors
from compomap.registration.solver import Solver
from compomap.rom.parametric import map_snapshots, regress_maps
from compomap.rom.reduced import fit_reduced_model
from compomap.rom.registered import RegisteredRom, assemble_rom
from compomap.settings import Settings
from compomap.snapshots import Snapshots


def prepare(train: Snapshots, settings: Settings) -> tuple[Polytope, Landmarks]:
    """Build the polytope, and find the landmarks."""
    polytope = build_polytope(train.mesh, periodic=settings.snapshots.periodic, **settings.polytope.plain())
    template = first_templates(settings, train.parameter_names, train.parameters)[0]
    return polytope, find_landmarks(train, settings.plain()["landmarks"], template, settings.gamma)


def fit_registered(train: Snapshots, settings: Settings) -> RegisteredRom:
    """Register the snapshots, and fit the model of the mapped fields."""
    fields = quantity(settings.sensor, train.field_names, train.values, settings.gamma)
    polytope, landmarks = prepare(train, settings)
    domain = build_geometry(train.mesh, polytope, **settings.psi.plain()).domain
    problem = Problem(
        polytope,
        domain,
        build_sensors(fields, domain, settings.sensor_mesh),
        landmarks.points,
        tuple(first_templates(settings, train.parameter_names, train.parameters)),
        Terms(**settings.objective.plain()),
    )
    loop, rom, units = settings.greedy, settings.rom, train.unit_parameters
    sweeps = greedy(problem, units, Solver(**settings.solver.plain()), loop.tol_pod, loop.n_max, loop.tol)
    maps = regress_maps(problem.displacements.basis, sweeps[-1], units, seed=settings.seed, **settings.maps.plain())
    mapped = map_snapshots(train, domain, maps, rom.refinement)
    reduced = fit_reduced_model(mapped, rom.r_min, rom.kernel, rom.modes, settings.seed)
    return assemble_rom(train, domain, maps, reduced, rom.refinement)
