"""What `compomap run` makes of the options for Snakemake."""

import pytest

from compomap import InputError
from compomap.cli import options


def test_changes_are_merged_into_the_config_and_the_rest_passes():
    given = [
        "model",
        "--config",
        "rom={modes: 2}",
        "objective.xi=1.0e-4",
        "-n",
        "--resources",
        "mem_mb=5",
        "--config=batch=",
    ]
    config, others = options.with_changes({"rom": {"order": 1}, "batch": 3}, given)
    assert config == {"rom": {"order": 1, "modes": 2}, "objective.xi": 1e-4, "batch": None}
    assert others == ["model", "-n", "--resources", "mem_mb=5"]
    with pytest.raises(InputError, match=r"--config rom: '\{' is not valid YAML"):
        options.with_changes({}, ["-C", "rom={"])


@pytest.mark.parametrize(
    ("given", "submits"),
    [([], False), (["--profile=local"], False), (["--profile", "slurm"], True), (["-n", "-e", "slurm"], True)],
)
def test_an_executor_or_a_profile_may_submit_jobs(monkeypatch, given, submits):
    monkeypatch.delenv("SNAKEMAKE_PROFILE", raising=False)
    assert options.submit(given) == submits
