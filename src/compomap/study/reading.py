"""The steps from the files of the run table to snapshot sets."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from compomap.arrays import Ints
from compomap.data.account import accounting
from compomap.data.new_shapes import with_modes_of
from compomap.data.remeshed import Carrier, Joining, Match, joined, on_morphed_mesh_in_space
from compomap.data.snapshots import Snapshots
from compomap.errors import InputError
from compomap.io.inputs.ingest import ingest, read_solutions
from compomap.io.inputs.packets import Packet
from compomap.io.inputs.table import Runs
from compomap.maps.kinds import Constructions
from compomap.regression.parameters import ParameterBox
from compomap.regression.scales import choose_scales
from compomap.regression.time.runs import time_axis
from compomap.study import assembly, timing
from compomap.study.cautions import trusted_rows
from compomap.study.constructing import find_turn
from compomap.study.keeping import NOTE
from compomap.study.resuming import on_mesh_of
from compomap.study.settings import Settings
from compomap.validation.suspects import without_ruinous


def read_part(files: Sequence[str], settings: Settings) -> Packet:
    """Read some of the `files` of a large set."""
    return Packet.of(read_solutions(files, settings.snapshots.regions))


def match_shape(files: Sequence[str], meshes: Sequence[str], settings: Settings) -> Match:
    """Carry the first of two snapshots in space, which is the reference, onto the shape of the second."""
    fields, regions = settings.snapshots.fields, settings.snapshots.regions
    first, own = (
        ingest([file], (), [[]], None, fields, [mesh], regions=regions)
        for file, mesh in zip(files, meshes, strict=True)
    )
    return Carrier(first, files[0])(own, files[1])


def ingest_snapshots(
    runs: Runs,
    split: str,
    settings: Settings,
    train: Snapshots | None = None,
    matches: Sequence[Match] = (),
    reference: str | None = None,
    geometry: Constructions | None = None,
    parts: Sequence[Packet] = (),
) -> Snapshots:
    """Read the `runs` of the `split` train or test. Tests of shapes get their modes from the set `train`.

    Other jobs may have read them in `parts`, or made the `matches` of their shapes with the `reference` file's.
    A `geometry` is that of maps which the run keeps.
    """

    def join(originals: Sequence[Snapshots], sources: Sequence[str]) -> Snapshots:
        return joined(originals, originals[sources.index(reference)], matches)

    snapshots = read_runs(runs, split == "test", settings, join if matches else on_morphed_mesh_in_space, parts=parts)
    if split == "test":
        return with_modes_of(train, snapshots) if train and train.shapes else snapshots
    train = of_table(snapshots, runs, settings)
    if geometry and not (train := on_mesh_of(geometry, train, settings)):
        (settings.output / NOTE).unlink()
        raise InputError("The maps of the earlier run do not serve the new rows. Give the same command again.")
    return train


def read_runs(
    runs: Runs, are_tests: bool, settings: Settings, join: Joining, must_fit: bool = False, parts: Sequence[Packet] = ()
) -> Snapshots:
    """Read them. Their model may have to fit into this machine's memory."""
    source = settings.snapshots
    given = runs.files, runs.parameter_names, runs.parameters, source.mesh, source.fields, runs.meshes
    with accounting() as account:
        snapshots = replace(ingest(*given, are_tests, source.regions, must_fit, join, parts), outputs=runs.outputs)
    return replace(snapshots, layout=replace(snapshots.layout, left_out=runs.left_out | account))


def of_table(snapshots: Snapshots, runs: Runs, settings: Settings) -> Snapshots:
    """Return the training set of the `snapshots` that were read from some `runs`."""
    source = settings.snapshots
    snapshots = snapshots.with_shapes(source.shape) if source.shape else snapshots
    return training_set(snapshots, settings, trusted_rows([[file] for file in runs.files], source.trust))


def training_set(snapshots: Snapshots, settings: Settings, trusted: Collection[int] = ()) -> Snapshots:
    """Leave out what ruins the rest, choose the scales and the central mesh, and register runs in time."""
    for name in snapshots.outputs.keys() & snapshots.layout.columns(snapshots.field_names):
        raise InputError(f"snapshots.outputs: {name!r} is the name of a field too. Rename the column.")
    names, even = snapshots.parameter_names, ParameterBox.of_design(snapshots.parameter_names, snapshots.parameters)
    whole = replace(snapshots, logarithmic=even.logarithmic)
    rows: Ints = np.arange(len(snapshots))
    axis = time_axis(names, whole.parameters) if settings.snapshots.clocks and not settings.is_paper else None
    if axis is not None:
        rows = timing.enough_rows(whole, axis, runs := timing.runs_of(whole, axis))
    train = without_ruinous(
        whole if len(rows) == len(whole) else whole.subset(rows), np.flatnonzero(np.isin(rows, list(trusted))).tolist()
    )
    suspects = replace(train.suspects, rows=rows[train.suspects.rows], trusted=np.array(list(trusted), int))
    box = choose_scales(names, train.parameters, train.sample(), settings.snapshots.scales)
    layout = replace(train.layout, physics=assembly.physics_of(train, settings))
    train = replace(train, logarithmic=box.logarithmic, shifts=box.shifts, layout=layout, suspects=suspects).centred()
    train = replace(train, turn=turn) if (turn := find_turn(train, settings)) else train
    if axis is None:
        return train
    if suspects.left_out.any():
        kept = suspects.rows_of(len(whole) - suspects.left_out.sum())
        whole, rows = whole.subset(kept), np.flatnonzero(np.isin(kept, rows))
        runs = timing.runs_of(whole, axis)
    return timing.timed(train, whole, rows, axis, runs)
