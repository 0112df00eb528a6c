"""A linear or a logarithmic scale for each parameter, from the training snapshots."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from compomap.arrays import Bools
from compomap.data.snapshots import Snapshots
from compomap.errors import InputError, unknown
from compomap.regression.kriging import likelihood_of, samples_for_likelihood
from compomap.regression.parameters import ParameterBox
from compomap.rom.reduced import coordinates_of

EVIDENCE = 4.0
"""Another scale than that of the design must cut -2 log L by this much, which chance does once in twenty."""


def with_scales(train: Snapshots, given: Mapping[str, str]) -> Snapshots:
    """Return the snapshots with the `given` scales, and for the other parameters those that kriging finds likeliest."""
    box = ParameterBox.of_design(train.parameter_names, train.parameters)
    for name in given:
        if name not in box.names:
            raise InputError(f"snapshots.scales: {unknown('parameter', name, box.names)}")
    logarithmic = np.array([scale == "log" for scale in (box.scales | dict(given)).values()])
    for k in np.flatnonzero(logarithmic & (box.low * box.high <= 0)):
        raise InputError(f"snapshots.scales: {box.names[k]!r} reaches or crosses zero, so its scale cannot be log.")

    undecided = np.flatnonzero(box.wide & [name not in given for name in box.names])
    if len(undecided) and (coordinates := coordinates_of(train)).size:

        def deviance(logarithmic: Bools) -> float:
            units = replace(box, logarithmic=logarithmic).to_unit(train.parameters[rows])
            return likelihood_of("matern_5_2", units, coordinates[rows]).maximum[0]

        rows = samples_for_likelihood(box.to_unit(train.parameters))  # the same for all scales
        least = deviance(logarithmic)
        for k in undecided:
            other = logarithmic ^ (np.arange(len(logarithmic)) == k)
            if (value := deviance(other)) < least - EVIDENCE:
                least, logarithmic = value, other
    return replace(train, logarithmic=logarithmic if logarithmic.any() else None)
