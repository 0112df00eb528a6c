"""The machine: where compomap is installed, how much memory there is, and the variables that libraries need."""

import os
from contextlib import suppress
from pathlib import Path

HOMES = {"XDG_CACHE_HOME": "~/.cache", "XDG_CONFIG_HOME": "~/.config"}
"""Where Snakemake, numba and Matplotlib keep their files."""
_PACKAGED = Path(__file__).parents[1] / "_workflow"
ROOT = _PACKAGED if _PACKAGED.is_dir() else Path(__file__).parents[3]
"""Of the workflow and the resources: inside the package if it came as a wheel, and else the checkout."""
SHARE = 0.9


def spare_hdf5_locks() -> None:
    """Call this before HDF5 loads. Its locks fail on some file systems, and no file of ours is changed in place."""
    os.environ.setdefault("HDF5_USE_FILE_LOCKING", "FALSE")


def use_one_thread() -> None:
    """Call this before NumPy loads. Jobs run side by side, and threads would change their round-off."""
    os.environ.update({f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL", "NUMBA")})


def move_unwritable_homes(spare: Path) -> None:
    """Send to the folder `spare` what child processes could not keep in the user's home."""
    for variable, default in HOMES.items():
        home = Path(os.path.expanduser(os.getenv(variable) or default))  # noqa: PTH111, as Path's raises without a user
        nearest = next(folder for folder in (home, *home.parents) if os.access(folder, os.F_OK))
        if not (nearest.is_dir() and os.access(nearest, os.W_OK)):
            os.environ[variable] = str(spare.absolute())


def usable_megabytes(root: Path = Path("/")) -> int:
    """Return most of the machine's memory, or of what a container or a scheduler allows this process."""
    limits = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")]
    for file in _limit_files(root):
        with suppress(OSError, ValueError):  # without a limit, it is absent or says "max"
            limits.append(int(file.read_text()))
    return int(SHARE * min(limits) / 1e6)


def _limit_files(root: Path) -> list[Path]:
    """Return where Linux may note a limit, for this process's control groups and all above them."""
    listing, files = root / "proc/self/cgroup", []
    for line in listing.read_text().splitlines() if listing.exists() else ():
        _, controllers, path = line.split(":", 2)
        group, name = Path(path.lstrip("/")), "memory.limit_in_bytes" if controllers else "memory.max"
        files += [root / "sys/fs/cgroup" / controllers / folder / name for folder in (group, *group.parents)]
    return files
