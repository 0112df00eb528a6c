"""The whole workflow on five million nodes of the analytic duct, with no setting. It needs 70 GB of disk."""

from functools import partial

from benchmarks.growth import Figures, case, run

NODES, SNAPSHOTS, MEGABYTES = 5_000_000, 20, 12_000


def measure(nodes: int = NODES) -> Figures:
    """Return its figures."""
    return case(partial(run, megabytes=MEGABYTES), nodes, SNAPSHOTS, 3)
