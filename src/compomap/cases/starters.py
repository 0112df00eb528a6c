"""The folders that `compomap init` writes."""

import re
import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

from compomap.errors import InputError, make_folder
from compomap.io.store.atomic import replacing
from compomap.runner.environment import ROOT

CONFIG = """\
# Paths are relative to this file. `compomap check config.yaml` says what a run will do.
snapshots:
  table: runs.csv               # a column `file`, one column a parameter, and optionally `split` (train or test)
  # mesh: mesh.su2              # only where the files carry no mesh, or to name the boundaries
  # periodic: [[bottom, top]]   # pairs of boundaries that are translates of one another
  # parameters: [H, Ma]         # by default the columns of numbers
  # fields: [Density, Energy]   # by default all but coordinates, ids and residuals
# sensor: Mach                  # the field whose features move; by default Mach, or else the one that moves most
"""


def start_study(folder: Path, example: str | None) -> Path:
    """Write a config into `folder`, with the data of an `example`. Returns the config's path."""
    with TemporaryDirectory() as name:
        draft = Path(name)
        (draft / "config.yaml").write_text(_ls89_config() if example == "ls89" else CONFIG, encoding="utf-8")
        if example == "ls89":
            for shipped in ("runs.csv", "snapshots.nc"):
                shutil.copyfile(ROOT / "resources/ls89" / shipped, draft / shipped)
        elif example == "channel":
            from compomap.cases.channel import write_example

            write_example(draft)
        elif not (folder / "runs.csv").exists():
            (draft / "runs.csv").write_text("file,parameter\n", encoding="utf-8")
        for file in draft.iterdir():
            if (folder / file.name).exists():
                raise InputError(f"{folder / file.name} is there already. Choose another folder, or remove it.")
        make_folder(folder)
        for file in draft.iterdir():
            with replacing(folder / file.name) as copy:
                shutil.copyfile(file, copy)
    return folder / "config.yaml"


def _ls89_config() -> str:
    text = (ROOT / "config.yaml").read_text(encoding="utf-8")
    return re.sub(r"resources/ls89/(\S+)", lambda path: path[1].ljust(len(path[0])), text)
