"""Which outputs the journal has Snakemake make again."""

import logging

import pytest

from compomap.runner.journal import Journal

CHAIN = {"a": [], "b": ["a"], "c": ["b"], "apart": ["a"]}


def tell(journal, **event):
    journal.handle(logging.makeLogRecord(event))


def begin(journal, folder, name):
    tell(journal, event="job_info", jobid=name, output=[folder / name], input=[folder / k for k in CHAIN[name]])


def distrusted(folder):
    Journal(folder).audit()
    return {name for name in CHAIN if (folder / name).exists() and (folder / name).stat().st_mtime == 1}


@pytest.fixture
def journal(tmp_path):
    journal = Journal(tmp_path)
    for name in CHAIN:
        begin(journal, tmp_path, name)
        (tmp_path / name).write_text(name)
        tell(journal, event="job_finished", job_id=name)
    return journal


@pytest.mark.usefixtures("journal")
def test_a_changed_output_and_all_that_follows_are_distrusted_and_a_deleted_one_harms_nothing(tmp_path):
    (tmp_path / "a").unlink()
    assert distrusted(tmp_path) == set()
    (tmp_path / "b").write_text("B")
    assert distrusted(tmp_path) == {"b", "c"}
    assert (tmp_path / "c").read_text() == "c"


def test_what_follows_a_failed_job_is_distrusted(journal, tmp_path):
    begin(journal, tmp_path, "a")
    (tmp_path / "a").unlink()
    assert distrusted(tmp_path) == {"b", "c", "apart"}


def test_the_end_of_a_quiet_run_finishes_its_jobs(journal, tmp_path):
    begin(journal, tmp_path, "b")
    journal.finish()
    assert distrusted(tmp_path) == set()
