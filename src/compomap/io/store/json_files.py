"""JSON files, written whole or not at all."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from compomap import __version__
from compomap.io.store.atomic import write_text
from compomap.io.store.provenance import FORMAT_VERSION, record_of


def read_json(path: str | Path) -> dict[str, Any]:
    """Read what `write_json` wrote."""
    return json.loads(Path(path).read_bytes())


def write_json(path: str | Path, content: Mapping[str, Any]) -> None:
    """Write `content`, the versions and the provenance. Infinity and NaN, which JSON lacks, become null."""
    stamp = {"format_version": FORMAT_VERSION, "compomap_version": __version__, "provenance": record_of(path)}
    finite = json.loads(json.dumps({**content, **stamp}), parse_constant=lambda _: None)
    write_text(path, json.dumps(finite, indent=2, ensure_ascii=False) + "\n")
