"""The standing part s of u = s + u~ o Phi^-1. A solver's noise stays with the mesh, and a map would drag it along."""

from collections.abc import Iterable
from itertools import repeat

import numpy as np

from compomap.arrays import Floats
from compomap.maps.space import Bijection
from compomap.mesh.locate.locator import Location
from compomap.mesh.reference import ReferenceMesh
from compomap.numerics.threads import all_in_threads, in_threads

ROUNDS, RELAXATION = 6, 1.6
"""The rounds stop early, since what the maps barely move belongs to either part. Below 2 they converge."""


def find_standing(
    reference: ReferenceMesh, bijections: Iterable[Bijection], fields: Floats, trends: Floats, order: int
) -> Floats:
    """Return s (nodes, fields) of the `fields` (snapshots, nodes, fields), each of which has one of the `bijections`.

    Each round adds the mean of what the snapshots keep beside s and the moving part. That is the projection of the
    mapped u - s onto the orthonormal `trends` (snapshots, k) in the parameters.
    """
    quadratics = reference.interpolator(0, order).quadratics
    lift, read = quadratics.lift, quadratics.read
    standing, mean = np.zeros(fields.shape[1:]), fields.mean(axis=0)
    # A map holds a moved copy of the mesh, so only a few are kept at a time.
    places = in_threads(lambda phi: (phi(reference.nodes), phi.inverse(reference.nodes)), bijections)
    images, preimages = zip(*places, strict=True)
    mapped = in_threads(lambda own, image: read(lift(own), image), fields, images)
    whole = sum(trend[:, None, None] * own for trend, own in zip(trends, mapped, strict=True))

    def moved(trend: Floats, at: Location, moments: Floats) -> Floats:
        return read(np.tensordot(trend, moments, 1), at)

    for _ in range(ROUNDS):
        moments, lifted = np.array(whole), lift(standing)
        for own, trend in zip(in_threads(read, repeat(lifted), images), trends, strict=True):
            moments -= trend[:, None, None] * own
        moments = np.array(all_in_threads(lift, moments))
        moving = sum(in_threads(moved, trends, preimages, repeat(moments)))
        standing += RELAXATION * (mean - standing - moving / len(fields))
    return standing
