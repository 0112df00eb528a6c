"""The folders that `compomap init` writes."""

import json
import re
import shutil
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING

from compomap.errors import InputError, make_folder
from compomap.io.store.atomic import replacing
from compomap.runner.environment import ROOT

if TYPE_CHECKING:
    from compomap.io.inputs.drafting import Draft

CONFIG = """\
# Paths are relative to this file. `compomap check config.yaml` says what a run will do.
snapshots:
  table: runs.csv               # a column `file`, one column a parameter, and optionally `split` (train or test)
  # mesh: mesh.su2              # only where the files carry no mesh, or to name the boundaries
  # times: all                  # each row is then a whole run, and `time` is a parameter
  # periodic: [[bottom, top]]   # pairs of boundaries that are translates or rotations of one another
  # parameters: [H, Ma]         # by default the columns of numbers
  # fields: [Density, Energy]   # by default all but coordinates, ids and residuals
# sensor: Mach                  # the field whose features move; by default Mach, or else the one that moves most
"""


def start_study(folder: Path, example: str | None, runs: "Draft | None" = None) -> Path:
    """Write a config into `folder`, with the data of an `example` or a table of `runs`. Returns the config's path."""
    with TemporaryDirectory() as name:
        draft = Path(name)
        config = _ls89_config() if example == "ls89" else _config_with(runs.settings if runs else {})
        (draft / "config.yaml").write_text(config, encoding="utf-8")
        if runs:
            (draft / "runs.csv").write_text(runs.table, encoding="utf-8")
        elif example == "ls89":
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


def _config_with(settings: dict[str, str]) -> str:
    def line(found: re.Match[str]) -> str:
        if found[1] not in settings:
            return found[0]
        return f"{found[1]}: {json.dumps(settings[found[1]], ensure_ascii=False)}  ".ljust(len(found[0]))

    return re.sub(r"# (\w+): \S+ +", line, CONFIG)


def _ls89_config() -> str:
    text = (ROOT / "config.yaml").read_text(encoding="utf-8")
    return re.sub(r"resources/ls89/(\S+)", lambda path: path[1].ljust(len(path[0])), text)
