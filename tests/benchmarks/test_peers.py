import os
import runpy
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
import xarray as xr


@pytest.fixture
def peers(monkeypatch):
    with monkeypatch.context() as patch:  # the script sets both as it loads
        patch.setattr(os, "environ", dict(os.environ))
        patch.setattr(sys, "path", list(sys.path))
        return SimpleNamespace(**runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "peers.py")))


def test_means_are_weighted_by_flow_over_the_second_half(peers):
    columns = {name: [10, 10, 10] for name in peers.OUR_EFFLUENT.values()} | {"effluent_flow": [5, 1, 3]}
    converged = xr.Dataset({name: ("time", values) for name, values in columns.items()})
    trial = {"task": "dynamic", "values": {"SNH": [10, 10, 10], "SNO": [15, 11, 9], "TSS": [10, 10, 10]}}
    assert peers.errors(trial, {"times": [0, 1, 2]}, converged) == pytest.approx([5, 30])


def test_the_fastest_accurate_peer_meets_our_fastest_trial_that_is_no_worse(peers):
    rows = [
        ("peer", 1, [5, 5]),
        ("peer", 4, [0.2, 0.5]),
        ("peer", 9, [0.01, 0.01]),
        (peers.US, 0.1, [0.1, 0.6]),
        (peers.US, 0.2, [0.1, 0.4]),
        (peers.US, 0.3, [0.0, 0.0]),
    ]
    trials = [{"task": "dynamic", "simulator": who, "seconds": time, "errors": errors} for who, time, errors in rows]
    assert [one["seconds"] for one in peers.contest(trials, 0.3)] == [4, 0.2]
