"""The errors of a peer over its whole grid of settings.

A POD surrogate never leaves the span of its snapshots. So the search gives the peer their coordinates in an
orthonormal basis of that span: the same surrogate, from vectors that are hundreds of times shorter.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from benchmarks.mass import boundary_mass_matrix, mass_matrix
from compomap.arrays import Floats
from compomap.data.snapshots import Snapshots
from compomap.regression.folds import folds_of

if TYPE_CHECKING:
    from benchmarks.peers import Candidate, Peer


def vector_mass(snapshots: Snapshots) -> sparse.csr_array:
    """Return the Gram matrix of L2 for flattened fields (nodes, fields)."""
    return sparse.kron(mass_matrix(snapshots.mesh), sparse.eye_array(len(snapshots.field_names)), "csr")


@dataclass(frozen=True, eq=False)
class Span:
    """The span of the `train` snapshots, each field divided by its one of `scales`."""

    train: Snapshots
    scales: Floats

    @cached_property
    def _factors(self) -> tuple[Floats, Floats]:
        return np.linalg.qr((self.train.values / self.scales).reshape(len(self.train), -1).T)

    @property
    def coordinates(self) -> Floats:
        """Of the snapshots, one a row."""
        return self._factors[1].T

    @cached_property
    def mass(self) -> Floats:
        """The Gram matrix of L2 for coordinates."""
        return self._factors[0].T @ (vector_mass(self.train) @ self._factors[0])

    def error_forms(self, snapshots: Snapshots, wall: str) -> Floats:
        """Return for each of the `snapshots` a matrix G for the domain, and one for the `wall`.

        With v the coordinates of a prediction and then -1, its squared relative error is v G v.
        """
        basis = self._factors[0].reshape(*self.train.values.shape[1:], -1) * self.scales[:, None]
        forms = []
        for index, values in enumerate(snapshots.values):
            mesh, columns = snapshots.mesh_of(index), np.dstack([basis, values])
            for mass in mass_matrix(mesh), boundary_mass_matrix(mesh, wall):
                weighted = mass @ columns.reshape(len(values), -1)
                form = columns.reshape(values.size, -1).T @ weighted.reshape(values.size, -1)
                forms.append(form / form[-1, -1])
        return np.reshape(forms, (len(snapshots), 2, *forms[0].shape))


def errors_of(coordinates: Floats, forms: Floats) -> Floats:
    """Return the errors (snapshots, 2) of predictions, given their `coordinates` and the `forms` of the snapshots."""
    vectors = np.column_stack([coordinates, -np.ones(len(coordinates))])
    return np.sqrt(np.einsum("si,srij,sj->sr", vectors, forms, vectors))


@dataclass(frozen=True, eq=False)
class Search:
    """Scores candidates on the domain and on the `wall`."""

    train: Snapshots
    test: Snapshots
    wall: str

    def held_out(self, peer: "Peer", candidate: "Candidate") -> Floats:
        """Return the mean errors (2,) in cross-validation on the training snapshots."""
        (span, forms, _), units = self._spans[candidate.scaled], self.train.unit_parameters
        errors = [
            errors_of(peer.fit(candidate, units[~out], span.coordinates[~out], span.mass)(units[out]), forms[out])
            for out in folds_of(units)
        ]
        return np.vstack(errors).mean(axis=0)

    def in_hindsight(self, peer: "Peer", candidate: "Candidate") -> Floats:
        """Return E_max (2,) on the test snapshots."""
        span, _, forms = self._spans[candidate.scaled]
        predict = peer.fit(candidate, self.train.unit_parameters, span.coordinates, span.mass)
        return errors_of(predict(self.train.box.to_unit(self.test.parameters)), forms).max(axis=0)

    @cached_property
    def _spans(self) -> dict[bool, tuple[Span, Floats, Floats]]:
        spans = {scaled: Span(self.train, scales_of(self.train, scaled)) for scaled in (False, True)}
        return {
            scaled: (span, span.error_forms(self.train, self.wall), span.error_forms(self.test, self.wall))
            for scaled, span in spans.items()
        }


def scales_of(train: Snapshots, scaled: bool) -> Floats:
    """Return what to divide each field by."""
    return train.root_mean_squares() if scaled else np.ones(len(train.field_names))
