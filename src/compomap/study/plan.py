"""What a run will do, worked out from the settings and the run table before any snapshot is read."""

import hashlib
import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache, cached_property
from math import ceil
from pathlib import Path

import numpy as np

from compomap.arrays import Floats
from compomap.data.shapes import SHAPE
from compomap.errors import InputError, unknown
from compomap.io.inputs.table import RunTable, read_table
from compomap.io.readers.references import referenced_files, split_member
from compomap.io.store.provenance import digest_of_file
from compomap.regression.folds import FEWEST_TO_VALIDATE
from compomap.regression.parameters import ParameterBox, divide_tree, nearest, warm_start_tree
from compomap.study.rules import READS
from compomap.study.settings import Settings

SPLITS = "train", "test"
LATER_BATCH = 40
"""A registration in a few modes is far quicker than a job's start, so later sweeps group this many."""
PART_MB = 250
"""A job reads, maps or scores at least so much of the files, since it first sets up the whole mesh."""


def rows_of_part(part: int, count: int, rows: int) -> slice:
    """Return those of one `part`, if so many `rows` are divided into that `count` of them."""
    return slice(part * rows // count, (part + 1) * rows // count)


def design_of(names: tuple[str, ...], parameters: Floats) -> Floats:
    """Return the runs in the unit box in which the table spaces them evenly. It orders the registrations.

    The regressions may have other scales, which are known only once the snapshots are read.
    """
    return ParameterBox.of_design(names, parameters).to_unit(parameters)


def first_templates(settings: Settings, names: tuple[str, ...], parameters: Floats) -> list[int]:
    """Return the snapshots that span the first template space."""
    box = ParameterBox.of_design(names, parameters)
    for template in settings.greedy.templates:
        if set(template) != set(names):
            raise InputError(f"greedy.templates: each needs a value for {', '.join(names)}, and for nothing else.")
    points = [box.to_unit(np.array([template[name] for name in names])) for template in settings.greedy.templates]
    return list(dict.fromkeys(nearest(box.to_unit(parameters), point) for point in points or [np.array(0.5)]))


@dataclass(frozen=True, eq=False)
class Plan:
    """The inputs of a run, and the division of its registrations into jobs: by `batch`, or else by the `cores`."""

    settings: Settings
    table: RunTable
    cores: int | None = None

    @cached_property
    def templates(self) -> list[int]:
        """The training snapshots that span the first template space."""
        return (
            [0]
            if self.settings.snapshots.shape
            else first_templates(self.settings, self.table.train.parameter_names, self.table.train.parameters)
        )

    @cached_property
    def unit_parameters(self) -> Floats:
        """The training parameters in the design's unit box."""
        return design_of(self.table.train.parameter_names, self.table.train.parameters)

    @cached_property
    def _tree(self) -> tuple[list[int], list[int]]:
        order, parents = warm_start_tree(self.unit_parameters, self.templates[0])
        return order.tolist(), parents.tolist()

    def batches(self, sweep: int) -> list[list[int]]:
        """Return the snapshots of each job of a sweep. No warm start comes from a later job."""
        order, size = self._tree[0], self.settings.batch
        if sweep == 1 and self.settings.snapshots.shape:  # which shapes are neighbours is not yet known
            return [order]
        if sweep == 1 and self.cores and not size:
            return divide_tree(*self._tree, self.cores)
        size = size or (1 if sweep == 1 else ceil(len(order) / (self.cores or ceil(len(order) / LATER_BATCH))))
        return [order[start : start + size] for start in range(0, len(order), size)]

    def parts(self, split: str) -> list[tuple[str, ...]]:
        """Return the files of each job that reads, maps or scores a part of a large set.

        There are none if one job will do, or if the run has known `cores`, whose threads share one copy of the mesh.
        """
        if self.cores:
            return []
        files = getattr(self.table, split).files
        megabytes = sum(map(os.path.getsize, self.with_data(files))) / 2**20
        count = min(len(files), int(megabytes / max(float(os.getenv("COMPOMAP_PART_MB", PART_MB)), 1e-9)))
        return [] if count < 2 else [files[rows_of_part(k, count, len(files))] for k in range(count)]

    def warm_start_jobs(self, job: int) -> list[int]:
        """Return the jobs of the first sweep that `job` waits for."""
        batches = self.batches(1)
        parents = {self._tree[1][snapshot] for snapshot in batches[job]}
        return [earlier for earlier in range(job) if parents.intersection(batches[earlier])]

    def named_files(self, split: str) -> list[Path]:
        """Return the meshes, and the files of the table's rows in the `split` train or test."""
        return _paths(self._names(split))

    def with_data(self, names: Iterable[str]) -> list[str]:
        """Return the files of some `names`, and those in which they keep their data."""
        return [str(file) for named in _paths(names) for file in self._referenced(named) if not file.is_dir()]

    def files_of(self, row: int) -> list[str]:
        """Return all that one training row reads, but for `snapshots.mesh`."""
        return self.with_data([*self.table.train.meshes[row : row + 1], self.table.train.files[row]])

    @cached_property
    def files(self) -> dict[str, list[str]]:
        """By split, all the files that ingesting reads."""
        return {split: self.with_data(self._names(split)) for split in SPLITS}

    def _names(self, split: str) -> list[str]:
        runs = getattr(self.table, split)
        return [str(self.settings.snapshots.mesh or ""), *runs.meshes, *runs.files]

    @cached_property
    def _referenced(self) -> Callable[[Path], tuple[Path, ...]]:
        return cache(lambda named: (named, *referenced_files(named)))

    @cached_property
    def contents(self) -> dict[str, dict[str, str]]:
        """By split, the SHA-256 of each of those. Copies may keep a file's size and time, so these decide."""
        digest = cache(digest_of_file)
        return {split: {file: digest(file) for file in files} for split, files in self.files.items()}

    @cached_property
    def fingerprint(self) -> str:
        """One hash of all that the snapshot sets and the geometry are made from."""
        settings = self.settings.pick(READS["ingest_snapshots"] + READS["build_geometry"])
        made_from = settings, self.table.train.plain(), self.table.test.plain(), self.contents
        return hashlib.sha256(repr(made_from).encode()).hexdigest()

    @property
    def has_errors(self) -> bool:
        """Whether there are test snapshots, or enough others to hold some out."""
        return bool(self.table.test.files) or len(self.table.train.files) >= FEWEST_TO_VALIDATE

    def describe(self) -> list[str]:
        """Say how the table was read."""
        train, test = self.table.train, self.table.test
        lines = [f"{len(train.files)} training and {len(test.files)} test snapshots."]
        lines += [f"Parameters: {', '.join(train.parameter_names)}."]
        lines += [f"Outputs: {', '.join(train.outputs)}."] if train.outputs else []
        if not test.files:
            too_few = "They are too few to measure errors."
            lines.append("Errors come from cross-validation." if self.has_errors else too_few)
        return lines


def _paths(names: Iterable[str]) -> list[Path]:
    return list(dict.fromkeys(split_member(name)[0] for name in names if name))


def make_plan(settings: Settings, cores: int | None = None) -> Plan:
    """Read the run table, and check that the files in it exist."""
    source = settings.snapshots
    table = read_table(source.table, source.parameters, source.outputs, source.times, source.fields, bool(source.shape))
    plan = Plan(settings, table, cores)
    for file in plan.named_files("train") + plan.named_files("test"):
        if not file.exists():
            raise InputError(
                f"{'snapshots.mesh' if file == source.mesh else source.table} names {file}, and there is no such file."
            )
    plan.batches(1)  # checks the templates
    swept, names = settings.animation.parameter, plan.table.train.parameter_names
    for key, name in [("parameter", swept), *(("at", name) for name in settings.animation.at)]:
        if name is not None and name not in names and not (source.shape and name.startswith(SHAPE)):
            raise InputError(f"animation.{key}: {unknown('parameter', name, names)}")
    return plan
