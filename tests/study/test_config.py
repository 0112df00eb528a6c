import json
import re
from pathlib import Path

import pytest
import yaml

from compomap import InputError
from compomap.cases.config import Config
from compomap.study.config import read_config, tuning_candidates, validate
from compomap.study.plan import make_plan
from synthetic import ROOT, write_study

TABLE = "snapshots: {table: runs.csv}\n"


def load(path):
    return validate(Config, read_config(path), path)


def from_text(tmp_path, text):
    (tmp_path / "my.yaml").write_text(text)
    return load(tmp_path / "my.yaml")


def test_the_papers_method_has_its_defaults_and_paths_follow_the_config(tmp_path):
    settings = from_text(tmp_path, TABLE + "objective: {xi: 1e-3}\nmethod: paper\npolytope: {layers: 3}")
    assert (settings.snapshots.table, settings.output) == (tmp_path / "runs.csv", Path("results/my"))
    assert settings.objective.xi == 1e-3  # which YAML reads as a string
    assert (settings.greedy.n_max, settings.greedy.tol, settings.greedy.tol_pod) == (6, 1e-4, 5e-3)
    assert (settings.maps.r_min, settings.rom.r_min, settings.objective.kappa_msh) == (0.7, 0.7, 10)
    assert (settings.objective.mesh_penalty, settings.objective.jacobian_penalty) == (True, False)
    assert (settings.polytope.layers, settings.polytope.seams, settings.rom.blend) == (1, "pinned", False)
    assert not settings.open()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "must hold settings"),
        ("sensor: [Mach", "line 1: expected"),
        (TABLE + "sensor: a\nsensor: b", "line 3: the key 'sensor' is repeated"),
        ("snapshots:\n\ttable: a", "line 2: YAML takes spaces, and not tabs"),
        ("sensor: Mach", "the setting 'snapshots' is missing"),
        ("snapshots: {tabel: a}", "no setting 'snapshots.tabel'. Did you mean 'snapshots.table'"),
        (TABLE + "xi: 1", "Did you mean 'objective.xi'"),
        (TABLE + "objective: 3", "objective: expected indented lines"),
        (TABLE + "objective: {xi: -1}", "objective.xi: input should be greater than 0, found -1"),
        (TABLE + "objective: {xi: .nan}", "objective.xi: input should be"),
        (TABLE + "batch: yes", "batch: expected a number, not true"),
        (TABLE + "polytope: {degree: 11}", "polytope.degree: input should be less than or equal to 10"),
        (TABLE + "landmarks: [{type: shock}]", r"landmarks\[0\].shock.boundary' is missing"),
        (TABLE + "objective: {distributed: false}", "the target is empty"),
        (TABLE + "rom: {fall_back: true, blend: false}", "rom.fall_back needs rom.blend"),
        (TABLE + "objective.chi: 1", "no setting 'objective.chi'"),
        (TABLE + "output: results/reference", "holds published results"),
        (TABLE + "sensor: !!python/object/apply:os.getcwd []", "could not determine a constructor"),
    ],
)
def test_a_bad_config_is_refused_with_its_cause(tmp_path, text, message):
    with pytest.raises(InputError, match=f"my.yaml.*{message}"):
        from_text(tmp_path, text)


def test_an_empty_section_has_its_defaults(tmp_path):
    assert from_text(tmp_path, TABLE + "polytope:\nlandmarks:\n") == from_text(tmp_path, TABLE)


def test_a_dotted_key_is_the_setting_in_its_section(tmp_path):
    dotted = from_text(tmp_path, TABLE + "objective: {order: 1}\nobjective.xi: 2\nrom.fall_back: true")
    assert dotted == from_text(tmp_path, TABLE + "objective: {order: 1, xi: 2}\nrom: {fall_back: true}")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_config_is_read_in_each_encoding(tmp_path, encoding):
    (tmp_path / "my.yaml").write_text(TABLE + "sensor: Température °C", encoding)
    assert load(tmp_path / "my.yaml").sensor == "Température °C"


def test_no_break_spaces_count_as_spaces_except_within_a_value(tmp_path):
    assert from_text(tmp_path, "snapshots:\n\xa0\xa0table:\xa0my\xa0runs.csv").snapshots.table.name == "my\xa0runs.csv"


def test_the_tuning_grid_gives_every_combination(tmp_path):
    settings = from_text(tmp_path, TABLE + "tuning: {grid: {objective.xi: [1, 2], sensor: [a, b]}}")
    assert [tuple(changes.values()) for changes in tuning_candidates(settings)] == [
        (1, "a"),
        (1, "b"),
        (2, "a"),
        (2, "b"),
    ]
    with pytest.raises(InputError, match=r"tuning.grid: there is no setting 'objective.chi'"):
        tuning_candidates(from_text(tmp_path, TABLE + "tuning: {grid: {objective.chi: [1]}}"))


@pytest.mark.parametrize(("batch", "first", "later"), [(None, 15, 1), (4, 4, 4), (99, 1, 1)])
def test_jobs_cover_the_snapshots_and_wait_only_for_warm_starts(tmp_path, batch, first, later):
    plan = make_plan(load(write_study(tmp_path, 8, 2, batch=batch)))
    assert (len(plan.batches(1)), len(plan.batches(2))) == (first, later)
    assert sorted(k for job in plan.batches(1) for k in job) == list(range(15))
    assert plan.batches(1)[0][0] == 7  # the centroid
    if batch is None:
        assert [len(plan.warm_start_jobs(job)) for job in range(15)] == [0] + [1] * 14


def test_templates_are_the_snapshots_nearest_the_given_values(tmp_path):
    templates = [{"position": 0.81, "height": 1.1}, {"position": 2, "height": 0}]
    assert make_plan(load(write_study(tmp_path, 8, 2, greedy={"templates": templates}))).templates == [2, 12]


def test_a_missing_file_is_refused(tmp_path):
    config = write_study(tmp_path, 8, 2)
    (tmp_path / "run 16.dat").unlink()
    with pytest.raises(InputError, match=r"runs.csv names .*run 16.dat, and there is no such file"):
        make_plan(load(config))


def test_the_study_config_explains_every_setting():
    text = re.sub(r"(?m)^  # (?=\w+: )", "  ", (ROOT / "config.yaml").read_text())
    config = yaml.safe_load(text)
    assert validate(Config, config, ROOT / "config.yaml") == load(
        ROOT / "config.yaml"
    )  # the comments show the defaults
    for name, value in load(ROOT / "config.yaml").plain().items():
        assert name in config
        assert not isinstance(value, dict) or set(value) == set(config[name])


def test_the_schema_file_is_current():
    stored = json.loads((ROOT / "workflow/schemas/config.schema.json").read_text())
    assert stored == Config.model_json_schema(), "run `make format`"
