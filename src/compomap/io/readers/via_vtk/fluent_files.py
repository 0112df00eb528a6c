"""Which of Fluent's case and data files belong together."""

import re
from pathlib import Path

from compomap.errors import InputError

NAME = re.compile(r"(?is)(?P<stem>.*?)(\.(?P<kind>cas|dat|msh))?(?P<hdf>\.h5)?")
HEADER = 1 << 16
"""Within so many bytes a data file has section 33, with the size of its grid."""


def case_and_data(path: Path, head: bytes) -> tuple[Path, Path | None]:
    """A case takes the data of its own name. Data take the case whose name starts theirs, or else the only one."""
    name = NAME.fullmatch(path.name)
    assert name is not None
    stem, hdf = name["stem"], name["hdf"] or ""
    is_data = (name["kind"] or "").lower() == "dat" if hdf else re.search(rb"(?m)^\(33\s*\(", head[:HEADER])
    if not is_data:
        data = path.with_name(f"{stem}.dat{hdf}")
        return path, data if data.is_file() and data != path else None
    for suffix in (f".cas{hdf}", f".msh{hdf}"):
        cases = {file.name.removesuffix(suffix): file for file in path.parent.glob(f"*{suffix}")}
        own = [other for other in cases if re.fullmatch(rf"{re.escape(other)}(-.*)?", stem)]  # autosaves add a step
        if own or len(cases) == 1:
            return cases[max(own or cases, key=len)], path
    raise InputError(f"{path} holds Fluent's data, and needs its case file beside it, as {stem}.cas{hdf}.")
