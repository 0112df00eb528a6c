"""JSON files, written whole or not at all."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from compomap.io.netcdf import VERSIONS, replacing


def write_json(path: str | Path, content: Mapping[str, Any]) -> None:
    """Write `content` and the versions. Infinity and NaN, which JSON lacks, become null."""
    finite = json.loads(json.dumps({**content, **VERSIONS}), parse_constant=lambda _: None)
    with replacing(path) as draft:
        draft.write_text(json.dumps(finite, indent=2, ensure_ascii=False) + "\n", encoding="utf-8")
