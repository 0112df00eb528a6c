"""The POD surrogates of EZyRB and pyMOR behind one interface, each with the settings worth trying."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product
from typing import Any

import ezyrb
import numpy as np
from pymor.algorithms.ml.vkoga import VKOGARegressor
from pymor.core.logger import set_log_levels
from pymor.operators.numpy import NumpyMatrixOperator
from pymor.parameters.base import Mu
from pymor.reductors.data_driven import DataDrivenPODReductor
from pymor.vectorarrays.numpy import NumpyVectorSpace
from sklearn.gaussian_process.kernels import ConstantKernel, Matern, WhiteKernel

from compomap.arrays import Floats

Predictor = Callable[[Floats], Floats]
"""From points (n, parameters) to vectors (n, size)."""

set_log_levels({"pymor": "ERROR"})


@dataclass(frozen=True)
class Candidate:
    """One choice of a peer's settings.

    Attributes
    ----------
    scaled
        Whether each field is divided by its root mean square.
    stretch
        The range of the first parameter, where the others have 1.
    options
        Of the regression.
    """

    scaled: bool
    rank: int
    stretch: float
    options: dict[str, Any]


@dataclass(frozen=True)
class Peer:
    """`build(points, vectors, mass, rank, **options)` fits a surrogate. The rest spans its grid of settings."""

    build: Callable[..., Predictor]
    options: list[dict[str, Any]]
    stretches: tuple[float, ...] = (0.1, 0.25, 0.5, 1)

    def grid(self, snapshots: int) -> list[Candidate]:
        """Return all candidates."""
        ranks = (4, 5, 6, 8, 16, snapshots - 1)
        return [Candidate(*values) for values in product((False, True), ranks, self.stretches, self.options)]

    def fit(self, candidate: Candidate, units: Floats, vectors: Floats, mass: Any) -> Predictor:
        """Fit the departures of `vectors` (snapshots, size) from their mean, over `units` in the unit box."""
        mean, axes = vectors.mean(axis=0), np.array([candidate.stretch] + [1] * (units.shape[1] - 1))
        predict = self.build(units * axes, vectors - mean, mass, candidate.rank, **candidate.options)
        return lambda points: mean + predict(points * axes)


def ezyrb_rbf(points: Floats, vectors: Floats, mass: Any, rank: int, **options: Any) -> Predictor:
    """POD and radial basis functions."""
    return _ezyrb(points, vectors, rank, ezyrb.RBF(**options))


def ezyrb_gpr(points: Floats, vectors: Floats, mass: Any, rank: int, nu: float, normalise: bool) -> Predictor:
    """POD and a Gaussian process, whose noise and length in each parameter have the greatest likelihood."""
    kernel = ConstantKernel() * Matern(np.ones(points.shape[1]), nu=nu) + WhiteKernel(1e-4, (1e-10, 1))
    return _ezyrb(points, vectors, rank, ezyrb.GPR(kernel, normalise, optimization_restart=0))


def pymor_vkoga(
    points: Floats, vectors: Floats, mass: Any, rank: int, nu: float, length: float, reg: float
) -> Predictor:
    """POD in the inner product `mass`, and pyMOR's greedy kernel regression with all the centres that it wants."""
    regressor = VKOGARegressor(Matern(length, nu=nu), max_centers=len(points), tol=1e-12, reg=reg)
    inner = NumpyMatrixOperator(mass)
    reductor = DataDrivenPODReductor(
        [Mu(mu=point) for point in points],
        NumpyVectorSpace.from_numpy(vectors.T),
        regressor,
        product=inner,
        pod_params={"modes": rank, "product": inner},  # the reductor's own `product` does not reach its POD
    )
    rom = reductor.reduce()
    return lambda new: np.array([reductor.reconstruct(rom.solve(Mu(mu=point))).to_numpy()[:, 0] for point in new])


def _ezyrb(points: Floats, vectors: Floats, rank: int, regression: ezyrb.Approximation) -> Predictor:
    """EZyRB's POD takes no inner product. By the correlation matrix it is quickest."""
    pod = ezyrb.POD("correlation_matrix", rank)
    return ezyrb.ReducedOrderModel(ezyrb.Database(points, vectors), pod, regression).fit().predict


def _combinations(**values: tuple[Any, ...]) -> list[dict[str, Any]]:
    return [dict(zip(values, row, strict=True)) for row in product(*values.values())]


PEERS = {
    "EZyRB, POD + RBF": Peer(
        ezyrb_rbf,
        _combinations(kernel=("linear", "thin_plate_spline", "cubic", "quintic"), epsilon=(1,), smooth=(0, 1e-3, 0.03))
        + _combinations(kernel=("multiquadric", "inverse_multiquadric", "gaussian"), epsilon=(2, 5), smooth=(0, 1e-3)),
    ),
    "EZyRB, POD + GPR": Peer(ezyrb_gpr, _combinations(nu=(0.5, 1.5, 2.5, np.inf), normalise=(False, True)), (1,)),
    "pyMOR, POD + VKOGA": Peer(pymor_vkoga, _combinations(nu=(0.5, 1.5, np.inf), length=(0.3, 1.5), reg=(1e-5,))),
}
