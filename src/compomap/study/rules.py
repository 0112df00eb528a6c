"""The settings that each step reads. They are the `params` of its rule, which reruns when one of them changes."""

from compomap.study.settings import METHOD, OF_THE_POLYTOPE

SENSOR = "sensor", "gamma"
KIND = "maps.kind", "maps.layers", *OF_THE_POLYTOPE
START = "joint.degree", "joint.start", "landmarks"
PROBLEM = "objective", *KIND
"""Those of `steps.pose_problem`, which count for each step that takes a problem."""
ONLY_PLANAR = "method", "paper.compare", "objective.mesh_penalty", "landmarks"
FLOWS = "maps.functions", "rom.local"
FIT = *METHOD, "snapshots.bounds"
QUANTITIES = "landmarks", "gamma", "snapshots.walls", "forces", "quantities"
INGESTED: tuple[str, ...] = "mesh", "fields", "regions", "scales", "trust", "clocks", "periodic", "shape"
INGESTED += "axisymmetric", "operating_pressure"

READS: dict[str, tuple[str, ...]] = {
    "ingest_snapshots": ("method", *(f"snapshots.{key}" for key in INGESTED)),
    "read_part": ("snapshots.regions",),
    "match_shape": ("snapshots.fields", "snapshots.regions"),
    "build_geometry": (*SENSOR, "snapshots.periodic", "polytope", "psi", *KIND, *FLOWS, *ONLY_PLANAR),
    "build_sensors": (*SENSOR, *KIND, *START),
    "find_landmarks": ("landmarks", "gamma", "greedy.templates"),
    "register_first_sweep": (*PROBLEM, "solver", *START),
    "compress_maps": ("greedy.tol_pod",),
    "enrich_templates": PROBLEM,
    "register_later_sweep": (*PROBLEM, "solver"),
    "align_jointly": (*PROBLEM, "joint"),
    "regress_maps": (*PROBLEM, "method", "maps", "seed", "rom.standing", "rom.order"),
    "note_registration": ("method",),
    "register_neighbours": ("objective",),
    "map_part": ("rom.refinement", "rom.order"),
    "map_snapshots": ("rom.refinement", "rom.order"),
    "fit_linear_rom": ("method",),
    "fit_registered_rom": ("method", "rom.kernel", "rom.modes", "rom.r_min", "seed"),
    "assemble_model": (*FIT, *QUANTITIES),
    "choose_settings": FIT,
    "choose_anew": FIT,
    "learn_from_subset": FIT,
    "validate_settings": (*FIT, "snapshots.periodic"),
    "score_paper_method": (*SENSOR, "seed", "landmarks", "polytope", "snapshots.periodic", "paper.xi"),
    "summarise_run": (*FIT, "snapshots.parameters"),
    "draw_profiles": ("landmarks", "gamma"),
}
