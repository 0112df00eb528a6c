"""How much memory the jobs of a run may share."""

import os
from contextlib import suppress
from pathlib import Path

SHARE = 0.9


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
