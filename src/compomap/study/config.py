"""From a config file to validated settings."""

import re
from collections.abc import Mapping
from difflib import get_close_matches
from itertools import product
from pathlib import Path
from typing import Any, TypeVar

import yaml
from pydantic import ValidationError
from pydantic_core import ErrorDetails

from compomap.errors import InputError, read_bytes
from compomap.io.text import decode
from compomap.quantities.own import QuantitySettings
from compomap.sections import Section, overlay
from compomap.study.settings import METHOD, Settings

Kind = TypeVar("Kind", bound=Settings)


class _Loader(yaml.SafeLoader):
    """Refuses a repeated key, where PyYAML would keep the last in silence."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = []
        for key, _ in node.value:
            if key.value in seen:
                raise yaml.MarkedYAMLError(problem=f"the key {key.value!r} is repeated", problem_mark=key.start_mark)
            seen.append(key.value)
        return super().construct_mapping(node, deep)


def read_config(path: Path) -> dict[str, Any]:
    """Read a YAML file of settings, without validating them."""
    # Text from a web page may have no-break spaces where YAML needs plain ones.
    text = re.sub(r"(?m)(?:^|[:,-])[ \xa0]+", lambda gap: gap[0].replace("\xa0", " "), decode(read_bytes(path)))
    try:
        config = yaml.load(text, _Loader)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        problem = "YAML takes spaces, and not tabs" if r"'\t'" in str(error.problem) else error.problem
        raise InputError(f"{path}, line {line}: {problem}.") from None
    except yaml.YAMLError:
        raise InputError(f"{path} is not text.") from None
    if not isinstance(config, dict):
        raise InputError(f"{path} must hold settings, as lines of `key: value`.")
    return config


def validate(kind: type[Kind], config: Mapping[str, Any], path: Path) -> Kind:
    """Check the `config` that was read from `path`, fill in the defaults, and resolve the input paths.

    A section with nothing under it has its defaults. A key may be dotted, as the summary's `chosen` are.
    """
    config = {key: value for key, value in config.items() if value is not None or key not in kind.model_fields}
    dotted = {key: config.pop(key) for key in list(config) if isinstance(key, str) and "." in key}
    try:
        settings = kind.model_validate(overlay({"output": Path("results") / path.stem, **config}, dotted))
    except ValidationError as error:
        # A misspelt key also makes the right one missing: name the cause.
        first = min(error.errors(), key=lambda details: details["type"] != "extra_forbidden")
        raise InputError(f"{path}: {_explain(kind, first)}") from None
    if settings.output.resolve().parts[-2:] == ("results", "reference"):
        raise InputError(f"{path}: results/reference holds published results. Choose another `output`.")
    sections = {name: getattr(settings, name) for name in settings.model_fields_set}
    resolved = {name: _resolved(part, path.parent) for name, part in sections.items() if isinstance(part, Section)}
    functions = {name: _with_file(each, path.parent) for name, each in settings.quantities.items()}
    return settings.model_copy(update=resolved | ({"quantities": functions} if functions else {}))


def tuning_candidates(settings: Settings) -> list[dict[str, Any]]:
    """Return each combination of `tuning.grid`, after checking the settings that it gives."""
    grid, config = settings.tuning.grid, settings.plain() | {"tuning": None}
    for name in grid:
        section, _, key = name.partition(".")
        is_fixed = section == "seed" or (section in config and section not in METHOD)
        if is_fixed or (key and not isinstance(config.get(section), dict)):
            raise InputError(f"tuning.grid: {name!r} is not a setting that can be tuned.")
    combinations = [dict(zip(grid, values, strict=True)) for values in product(*grid.values())]
    for changes in combinations:
        validate(type(settings), overlay(config, changes), Path("tuning.grid"))
    return combinations


def _resolved(section: Section, folder: Path) -> Section:
    paths = {key: (folder / value.expanduser()).resolve() for key, value in section if isinstance(value, Path)}
    return section.model_copy(update=paths)


def _with_file(quantity: QuantitySettings, folder: Path) -> QuantitySettings:
    if not (isinstance(quantity.function, str) and quantity.function):
        return quantity
    file, _, name = quantity.function.rpartition(":")
    if not file:
        raise InputError(f"Expected a function as FILE.py:NAME, found {quantity.function!r}.")
    return quantity.model_copy(update={"function": f"{(folder / Path(file).expanduser()).resolve()}:{name}"})


def _explain(kind: type[Settings], error: ErrorDetails) -> str:
    place = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in error["loc"]).lstrip(".")
    if error["type"] == "extra_forbidden":
        return f"there is no setting {place!r}.{_hint(kind, str(error['loc'][-1]))}"
    if error["type"] == "missing":
        return f"the setting {place!r} is missing."
    if error["type"] == "model_type":
        return f"{place}: expected indented lines of `key: value`, found {error['input']!r}."
    if error["type"] == "value_error":
        return f"{place}: {error['ctx']['error']}.".lstrip(": ")
    return f"{place}: {error['msg'][0].lower()}{error['msg'][1:]}, found {error['input']!r}."


def _hint(kind: type[Settings], key: str) -> str:
    """Suggest the nearest setting, in whichever section it is."""
    schema = kind.model_json_schema()
    places = {name: name for section in schema["$defs"].values() for name in section["properties"]}
    for section, field in reversed(kind.model_fields.items()):  # of two with one name, the first wins
        places |= {name: f"{section}.{name}" for name in getattr(field.annotation, "model_fields", ())}
    places |= {name: name for name in kind.model_fields}
    nearest = get_close_matches(key.lower(), places, n=1)
    return f" Did you mean {places[nearest[0]]!r}?" if nearest else ""
