"""The table of the settings that each step reads, against what it does read."""

from functools import wraps
from inspect import signature

import pytest

from compomap.study import steps
from compomap.study.rules import READS
from compomap.study.selection.search import fit_registered
from compomap.study.settings import Settings
from synthetic import CONFIG, TRAIN, sweep


class Spy:
    """Stands for settings, and notes the dotted names that are `read`."""

    def __init__(self, section, read, prefix=""):
        self.__dict__ |= {"_section": section, "_read": read, "_prefix": prefix}

    def __getattr__(self, name):
        if name == "model_copy":  # of a whole section
            self._read.add(self._prefix.removesuffix("."))
            return self._section.model_copy
        if name not in type(self._section).model_fields:  # a method, whose reads count too
            return getattr(type(self._section), name).__get__(self)
        value = getattr(self._section, name)
        if not self._prefix and hasattr(value, "plain") and name != "forces":  # the model keeps those whole
            return Spy(value, self._read, f"{name}.")
        self._read.add(self._prefix + name)
        return value


@pytest.mark.slow
def test_no_step_reads_a_setting_that_would_not_rerun_its_rule(monkeypatch):
    def watch(step, read):
        @wraps(step)
        def watched(*arguments):
            bound = signature(step).bind(*arguments)
            bound.arguments["settings"] = Spy(bound.arguments["settings"], read)
            return step(*bound.args)

        return watched

    names = [name for name in READS if "settings" in signature(getattr(steps, name, lambda: 0)).parameters]
    read = {
        name: set()
        for name in names
        if name not in ("match_shape", "map_part", "ingest_snapshots", "note_registration", "assemble_model")
    }  # not of `fit`
    for name in read:
        monkeypatch.setattr(steps, name, watch(getattr(steps, name), read[name]))
    train, settings = sweep(TRAIN, 40, 4), Settings(**CONFIG).changed({"greedy.tol": 0, "rom.local": True})
    steps.build_geometry(train, settings)
    fit_registered(train, settings)
    for name, found in read.items():
        assert found, name
        assert {key for key in found if not {key, key.partition(".")[0]} & set(READS[name])} == set(), name
