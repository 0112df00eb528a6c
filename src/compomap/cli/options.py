"""What `compomap run` must know of the options that it passes on to Snakemake."""

import os
import re
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

import yaml

from compomap.errors import InputError
from compomap.runner.environment import ROOT

ONLY_LOOKS = re.compile(r"-[a-zA-Z]*n|-[lSD]$|--(dry|li[ns]t|report|d3dag|dag|\w+graph|(detailed-)?summary)")


def only_look(options: Sequence[str]) -> bool:
    """Tell whether they run no job, and so are welcome in a folder that is in use."""
    return any(map(ONLY_LOOKS.match, options))


def submit(options: Sequence[str]) -> bool:
    """Tell whether they may send jobs to other machines: they name an executor or a profile, other than `local`."""
    names = [value for flag, value in _values(options) if flag in ("-e", "--executor", "--profile")]
    return any(name != "local" for name in names or [os.getenv("SNAKEMAKE_PROFILE", "local")])


def count_cores(cores: str) -> int:
    """Return how many `--cores` stands for."""
    if cores != "all" and not (cores.isdecimal() and int(cores)):
        raise InputError(f"--cores takes a whole number from 1, or all, and not {cores!r}.")
    return os.cpu_count() or 1 if cores == "all" else int(cores)


def find_profiles(options: Sequence[str]) -> Iterator[str]:
    """Put the path of a packaged profile in place of its name, since from a wheel users do not know it."""
    packaged = {path.name: str(path) for path in (ROOT / "workflow" / "profiles").iterdir()}
    for option, (flag, name) in zip(options, _values(options), strict=True):
        yield option.removesuffix(name) + packaged.get(name, name) if flag == "--profile" else option


def with_changes(config: dict[str, Any], options: Sequence[str]) -> tuple[dict[str, Any], list[str]]:
    """Return the `config` with the changes of `--config KEY=VALUE ...`, which are checked like it, and the rest."""
    others, is_change = [], False
    for option in options:
        flag, _, first = option.partition("=")
        if flag in ("--config", "-C"):
            is_change, option = True, first
        elif not (is_change := is_change and "=" in option and not option.startswith("-")):
            others.append(option)
        if is_change and option:
            key, _, text = option.partition("=")
            try:
                config = _merged(config, {key: yaml.safe_load(text)})
            except yaml.YAMLError:
                raise InputError(f"--config {key}: {text!r} is not valid YAML.") from None
    return config, others


def _merged(old: Any, new: Any) -> Any:
    if not (isinstance(old, dict) and isinstance(new, dict)):
        return new
    return old | {key: _merged(old.get(key), value) for key, value in new.items()}


def _values(options: Sequence[str]) -> Iterator[tuple[str, str]]:
    """Yield each word as a value, with the flag that it may belong to."""
    for before, option in pairwise(["", *options]):
        flag, equals, value = option.partition("=")
        yield (flag, value) if equals else (before, option)
