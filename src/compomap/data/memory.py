"""How much memory a fit needs, and how much there is."""

import os
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from compomap.data.solution import Solution
from compomap.errors import InputError
from compomap.mesh.mesh import Mesh

SHARE = 0.9
BYTES_PER_NODE = {2: 500, 3: 800}
COPIES = 6
"""Of one snapshot, since all together live in files. Both figures are below those measured, so that no fit is refused
in vain."""


def require_memory(first: Solution, mesh: Mesh | None, snapshots: int, fields: Sequence[str] | None = None) -> None:
    """Refuse `snapshots` like the `first`, on its mesh or that `mesh`, if a fit of their `fields` cannot end."""
    arrays = [each for name, each in (first.node_fields | first.cell_fields).items() if not fields or name in fields]
    nodes, dimension = max(map(len, arrays), default=0), own.dimension if (own := first.mesh or mesh) else 2
    needed = (BYTES_PER_NODE[max(dimension, 2)] * nodes + COPIES * 8 * sum(each.size for each in arrays)) / 1e6
    if sys.platform != "win32" and needed > (usable := usable_megabytes()):
        raise InputError(
            f"{snapshots} snapshots of {len(arrays)} fields on {nodes:,} nodes need at least {needed:,.0f} MB, and "
            f"this machine has {usable:,} MB. Name fewer fields in snapshots.fields, take the walls "
            "alone, or use a larger machine."
        )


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
