"""Analytic runs in time, over a parameter a in [0, 1]."""

import numpy as np
from scipy.integrate import solve_ivp

import compomap
from synthetic import grid

MESH = grid(20, 6, lambda s, t: (2 * s, t))
X, Y = MESH.points.T
RUNS = np.linspace(0, 1, 6)


def delay(a):
    return 1 + a + 3 * a**2


def ignition(a, time):
    """A flame that lights after a delay, and then flickers at the rate 5 + 3 a."""
    since = time - delay(a)
    flame = (1500 + 200 * a) * np.exp(-((X - 1) ** 2 + (Y - 0.5) ** 2) / 0.2)
    return 300 + (0.5 + 0.5 * np.tanh(since / 0.15)) * flame * (1 + 0.3 * np.sin((5 + 3 * a) * since - 3 * Y))


def wave(a, time):
    phase = (2 + 1.2 * a) * time - 4 * X
    return (1 + 0.3 * a) * np.sin(phase) * np.exp(-((Y - 0.5) ** 2) / 0.1) + np.cos(2 * phase) * (Y - 0.5) + a * X


def lorenz(times, rho=28.0):
    def rates(_, u):
        return [10 * (u[1] - u[0]), u[0] * (rho - u[2]) - u[1], u[0] * u[1] - 8 / 3 * u[2]]

    return solve_ivp(rates, times[[0, -1]], [1, 1, 20], t_eval=times, rtol=1e-8).y.T


def rows_of(times, runs=RUNS):
    """The `times` may be a function of the parameter."""
    return np.array([(a, time) for a in runs for time in (times(a) if callable(times) else times)])


def fit(field, times, runs=RUNS, **settings):
    rows = rows_of(times, runs)
    fields = {"u": np.array([field(*row) for row in rows])}
    return compomap.fit(fields, {"a": rows[:, 0], "time": rows[:, 1]}, (MESH.points, MESH.cells), **settings)


def error(model, field, rows):
    """The root mean square over all `rows`, over the variation among them."""
    truth = np.array([field(*row) for row in rows])
    predicted = model.predict({"a": rows[:, 0], "time": rows[:, 1]}).u.values
    return np.sqrt(np.mean((predicted - truth) ** 2) / truth.var(axis=0).mean())
