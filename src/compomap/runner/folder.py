"""What `compomap run` leaves in a run's folder, for the workflow to read."""

import hashlib
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import yaml

from compomap.errors import make_folder
from compomap.io.store.atomic import write_text
from compomap.runner.lock import STATE


def write_settings(folder: Path, settings: Mapping[str, Any]) -> Path:
    """Name the file after its content. Jobs on a cluster read it again, so no other command may change it."""
    text = yaml.safe_dump(settings, sort_keys=False)
    path = folder.resolve() / STATE / f"settings-{hashlib.sha256(text.encode()).hexdigest()[:12]}.yaml"
    make_folder(folder)
    make_folder(path.parent)
    if not path.exists():
        write_text(path, text)
    return path


def share_among(folder: Path, cores: int | None) -> None:
    """Note among how many `cores` the registrations are shared, or on a cluster that they are not.

    Once some are done the number stays, or a run on other cores would do them all again.
    """
    if cores is None:
        (folder / STATE / "cores").unlink(missing_ok=True)
    elif not any(folder.glob("registration/sweep1/job*.nc")):
        write_text(folder / STATE / "cores", str(cores))


def note_reference(folder: Path, central: str | None, files: Collection[str]) -> None:
    """Note the file whose mesh is morphed onto the shapes of all `files`, or that there is none.

    It stays the same while it is among them, or a new row would have every shape matched again.
    """
    if central is None:
        (folder / STATE / "reference").unlink(missing_ok=True)
    elif reference_of(folder, files) is None:
        write_text(folder / STATE / "reference", central)


def reference_of(folder: Path, files: Collection[str]) -> str | None:
    """Return that file."""
    noted = path.read_text(encoding="utf-8") if (path := folder / STATE / "reference").exists() else None
    return noted if noted in files else None


def cores_of(folder: Path) -> int | None:
    """Return that number."""
    return int(path.read_text()) if (path := folder / STATE / "cores").exists() else None
