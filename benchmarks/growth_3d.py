"""How time and memory grow with the nodes in 3D, on the analytic duct of hexahedra, with no setting."""

from benchmarks.growth import Figures, case, fit

NODES, SNAPSHOTS = (80_000, 500_000, 800_000), 20


def measure(nodes: tuple[int, ...] = NODES) -> list[Figures]:
    """Return the figures of each size."""
    case(fit, 5000, SNAPSHOTS, 3)  # compiles the kernels
    return [{"case": "`fit`, hexahedra"} | case(fit, size, SNAPSHOTS, 3) for size in nodes]
