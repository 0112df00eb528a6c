"""The settings of the wake's flow solves."""

from compomap.sections import Count, Natural, Positive, Section


class WakeSettings(Section):
    """The rule `solve_wake`, which makes the snapshots of vortex shedding behind a square."""

    speed: tuple[Positive, Positive] = (0.8, 1.2)
    """The range of the inflow's speed. The Reynolds number is a hundred times that."""
    runs: Count = 5
    """The number of training runs, which are evenly spaced."""
    tests: Natural = 2
    """The number of test runs, at random speeds."""
    seed: Natural = 7
    """Their seed."""
    duration: Count = 40
    """The time at which a run ends. Training runs are kept every 0.5, and test runs between some of those steps."""
    coarsening: Positive = 1.0
    """A factor on all edge lengths of the mesh."""
