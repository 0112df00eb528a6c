# What a job asks of a cluster, and which jobs are not worth its queue.

import os
from contextlib import suppress

from compomap.numerics.threads import MOST_THREADS

BASE_MB, BASE_MINUTES = 1000, 10  # enough to start Python thrice, and to compile the kernels
NODE_MB = {2: 8e-4, 3: 8e-4}  # by dimension, what is derived from the mesh: neighbours, locators and the like
HELD_MB, IN_FILES = 300, 0.01  # larger inputs stay in their files, and only this share of the rest is in memory
LOGIN_MB = float(os.getenv("COMPOMAP_LOGIN_MB", 25))  # of snapshot files; the LS89 study has 9, and its steps need 450
LARGE_NODES = 300_000
SNAPSHOTS = len(RUNS["train"].files)


def needs(copies, minutes, snapshots=SNAPSHOTS, more_mb=0, mapped=0):
    """The resources of a job that holds `copies` of its input, and takes `minutes` for each 100 MB or 100 snapshots.

    Snakemake asks again when the inputs exist, and at each retry. `more_mb` stands for data that are in no input.
    `mapped` are further copies, on the mesh of the mapped fields.
    """

    def mem_mb(wildcards, input, threads, attempt):
        size, (nodes, dimension) = input.size_mb + more_mb, size_of_mesh()
        finer = 2 ** (dimension * SETTINGS.rom.refinement_for(nodes, dimension))
        size = min(size, HELD_MB + IN_FILES * size) if nodes else size
        return attempt * int(BASE_MB + NODE_MB[dimension] * nodes * min(threads, 2) + (copies + mapped * finer) * size)

    def runtime(wildcards, input, attempt):
        return attempt * int(BASE_MINUTES + minutes * (input.size_mb + more_mb + snapshots) / 100)

    # With a cluster Snakemake ignores --local-cores, so the profile counts `slots` instead.
    return {"mem_mb": mem_mb, "runtime": runtime, "slots": 1}


def threads_on_large(wildcards):
    """A job on a large mesh takes several cores, and so shares one copy of it among them."""
    return MOST_THREADS if size_of_mesh()[0] > LARGE_NODES else 1


def size_of_mesh():
    """The nodes and the dimension of the working mesh, once it is known."""
    with suppress(InputError):
        return netcdf.length_of(TRAIN, "node"), netcdf.length_of(TRAIN, "end")
    return 0, 2


def share(sweep):
    """The part of a sweep that one job does."""
    return len(PLAN.batches(sweep)[0]) / SNAPSHOTS


def are_small():
    """Whether a login node can take the steps that just pass over the snapshot files."""
    return sum(map(os.path.getsize, {*PLAN.files["train"], *PLAN.files["test"]})) <= LOGIN_MB * 2**20


SMALL = IS_MAIN and are_small()
