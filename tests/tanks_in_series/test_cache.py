"""The compile cache, on a model small enough to compile in a moment."""

import os
import subprocess
import sys
import time

import pytest

SCRIPT = """
import numpy as np
from tanks_in_series import Model
from tanks_in_series.model.kinetics import Kinetics
decay = {"rate": "3 * S", "stoichiometry": {"S": -1}}
kernels = Kinetics(Model({"name": "tiny", "components": {"S": {}}, "processes": {"decay": decay}}), None).kernels
arrays = [np.full(1, 2.0) for _ in range(5)]
kernels.rates.ctypes(1, 1, *map(np.ctypeslib.as_ctypes, arrays))
print(arrays[-1][0])
"""


def start(cache, before=""):
    environment = os.environ | {"TANKS_IN_SERIES_CACHE": str(cache)}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen([sys.executable, "-c", before + SCRIPT], env=environment, text=True, **pipes)


def notices(process):
    printed, said = process.communicate(timeout=120)
    assert printed.strip() == "6.0", said
    return said


def test_two_first_runs_at_once_then_damage_of_each_kind(tmp_path):
    cache = tmp_path / "cache é"
    assert any("Compiling the model tiny" in said for said in [*map(notices, [start(cache), start(cache)])])
    assert notices(start(cache)) == ""
    for suffix in (".nbc", ".nbi", ".py"):
        path = next(cache.rglob(f"*{suffix}"))
        content = path.read_bytes()
        path.write_bytes(content.replace(b"3.0", b"4.0") if suffix == ".py" else content[:-99] + bytes(99))
        assert "was damaged" in notices(start(cache))
    assert notices(start(cache)) == ""


def test_a_cache_that_cannot_be_made_is_done_without(tmp_path):
    (tmp_path / "file").touch()
    assert "Cannot write to the compile cache" in notices(start(tmp_path / "file" / "cache"))


def test_a_complete_cache_is_used_though_it_cannot_be_written_to(tmp_path):
    notices(start(tmp_path))
    refuse = f"""
import tempfile
usual = tempfile.TemporaryFile
def refusing(dir=None):
    if str(dir).startswith({str(tmp_path)!r}):
        raise PermissionError(13, "Permission denied")
    return usual(dir=dir)
tempfile.TemporaryFile = refusing
"""  # permissions would not stop the root user
    assert notices(start(tmp_path, refuse)) == ""


def test_caches_of_other_versions_are_cleared_after_a_month_unused(tmp_path):
    ages = {"0123456789": 40, "abcdef0123": 20, "notacache0": 40}
    for name, days in ages.items():
        (tmp_path / name / "unit").mkdir(parents=True)
        (tmp_path / name / "unit" / "checksum").touch()
        os.utime(tmp_path / name, (time.time() - 86400 * days,) * 2)
    notices(start(tmp_path))
    assert [(tmp_path / name).exists() for name in ages] == [False, True, True]


def test_a_full_disk_is_done_without_and_leaves_a_usable_cache(tmp_path):
    pytest.importorskip("resource")
    full = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))"
    assert "Cannot write to the compile cache" in notices(start(tmp_path, full))
    assert "Cannot" not in notices(start(tmp_path))
