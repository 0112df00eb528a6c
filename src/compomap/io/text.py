"""JSON files, written whole or not at all."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from compomap import __version__
from compomap.io.netcdf import FORMAT_VERSION, replacing


def write_json(path: str | Path, content: Mapping[str, Any]) -> None:
    """Write `content` and the versions. Infinity and NaN, which JSON lacks, become null."""
    stamped = {**content, "format_version": FORMAT_VERSION, "compomap_version": __version__}
    finite = json.loads(json.dumps(stamped), parse_constant=lambda _: None)
    with replacing(path) as draft:
        draft.write_text(json.dumps(finite, indent=2, ensure_ascii=False) + "\n", encoding="utf-8")
