"""The cache of compiled kernels."""

import os
import resource
import subprocess
import sys

import pytest

pytestmark = pytest.mark.slow

INNER = """
from compomap.compiled import kernel

@kernel
def double(value):
    return 2 * value
"""
KERNELS = """
import sys
import numpy as np
from inner import double
from numba.core import event
from compomap.compiled import kernel

@kernel
def total(values):
    return double(values[1]) + values[2]

for kind in sys.argv[1:]:
    with event.install_recorder("numba:compile") as recorder:
        assert total(np.arange(5, dtype=kind)) == 4
    print(bool(recorder.buffer))
"""
KINDS = ["float64", "float32", "int64"]


def test_jobs_compile_at_once_into_one_cache_whose_faults_cost_only_a_compilation(tmp_path):
    def start(*kinds, **options):
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        return subprocess.Popen([sys.executable, script, *kinds], stdout=subprocess.PIPE, env=environment, **options)

    def compilations(process):
        printed = process.communicate(timeout=600)[0]
        assert process.returncode == 0
        return printed.count(b"True")

    (inner := tmp_path / "inner.py").write_text(INNER)
    (script := tmp_path / "kernels.py").write_text(KERNELS)
    assert [compilations(job) for job in [start(kind) for kind in KINDS]] == [1, 1, 1]
    assert len(list(tmp_path.glob("cache/*/*.nbi"))) == 3  # no two jobs wrote to one index
    assert compilations(start(*KINDS)) == 0

    os.truncate(next(tmp_path.glob("cache/*/*.nbc")), 500)
    assert compilations(start(*KINDS)) == 1

    inner.write_text(INNER + "# changed\n")
    assert compilations(start("int64")) == 1

    script.write_text(KERNELS + "# changed\n")
    assert compilations(start("int64", preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100)))) > 0
