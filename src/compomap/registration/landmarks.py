"""Landmarks: points that correspond between snapshots, in the reference geometry."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from compomap.arrays import Floats
from compomap.data.gas import of_each
from compomap.data.snapshots import Snapshots
from compomap.errors import InputError
from compomap.mesh.boundary import find_stretch
from compomap.mesh.locate.locator import Locator
from compomap.registration.detectors import coherent_point_drift, find_first_peaks, find_shock, pick_points
from compomap.registration.settings import CloudDetector, Detector, PeaksDetector, ShockDetector
from compomap.regression.regression import Regression
from compomap.regression.selection import best_kernel


@dataclass(frozen=True, eq=False)
class Landmarks:
    """The smoothed `points` (snapshots, landmarks, 2), and the `raw` ones, which are NaN where none was found."""

    points: Floats
    raw: Floats
    labels: tuple[str, ...]


def find_landmarks(snapshots: Snapshots, detectors: Sequence[Detector], template: int, gamma: float) -> Landmarks:
    """Run each detector on all snapshots. Clouds are matched to that of the snapshot `template`."""
    points = raw = np.empty((len(snapshots), 0, snapshots.mesh.points.shape[1]))
    labels: tuple[str, ...] = ()
    for detector in detectors:
        fields = of_each(detector.field, snapshots, gamma)
        if detector.type == "cloud":
            found = _match_clouds(snapshots, fields, detector, template)
        else:
            found = _follow_boundary(snapshots, fields, detector)
        points, raw = np.hstack([points, found.points]), np.hstack([raw, found.raw])
        labels += found.labels
    return Landmarks(points, raw, labels)


def smooth(parameters: Floats, raw: Floats, label: str) -> Floats:
    """Regress `raw` (snapshots, ...) on the parameters, and so fill in the snapshots where it is NaN."""
    flat = raw.reshape(len(raw), -1)
    found = np.isfinite(flat).all(axis=1)
    if found.sum() < 2:
        raise InputError(
            f"The landmark {label!r} is found in {found.sum()} of {len(raw)} training snapshots, and at "
            "least 2 are needed. Check its field, thresholds and `along`, or remove it."
        )
    centres, values = parameters[found], flat[found]
    return Regression(centres, values, best_kernel(centres, values))(parameters).reshape(raw.shape)


def _follow_boundary(snapshots: Snapshots, fields: Floats, detector: ShockDetector | PeaksDetector) -> Landmarks:
    """Smooth in arc length, which keeps the landmarks on their boundary."""
    stretch = find_stretch(snapshots.mesh, detector.boundary, detector.along)
    profiles = fields[:, stretch.nodes]
    if detector.type == "shock":
        arcs = np.array([[find_shock(stretch.arc, p, detector.level, detector.drop)] for p in profiles])
        names = ["shock"]
    else:
        arcs = np.array([find_first_peaks(stretch.arc, p, detector.count, detector.threshold) for p in profiles])
        names = [f"{detector.field} peak {k + 1}" for k in range(detector.count)]
    labels = tuple(f"{name} on {detector.boundary}" for name in names)
    smoothed = [smooth(snapshots.unit_parameters, arc, label) for arc, label in zip(arcs.T, labels, strict=True)]
    return Landmarks(stretch.at(np.transpose(smoothed)), stretch.at(arcs), labels)


def _match_clouds(snapshots: Snapshots, fields: Floats, detector: CloudDetector, template: int) -> Landmarks:
    locator, label = Locator(snapshots.mesh), f"{detector.field} cloud"
    clouds = [pick_points(locator, f, detector.criterion, detector.threshold, detector.most) for f in fields]
    if not len(clouds[template]):
        raise InputError(f"The landmark {label!r} has no points in the template snapshot, where its field is flat.")
    raw = np.full((len(clouds), *clouds[template].shape), np.nan)
    for index, cloud in enumerate(clouds):
        if len(cloud):
            drift = detector.beta, detector.stiffness, detector.outliers
            raw[index] = coherent_point_drift(clouds[template], cloud, *drift)
    return Landmarks(smooth(snapshots.unit_parameters, raw, label), raw, (label,) * raw.shape[1])
