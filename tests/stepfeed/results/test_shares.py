import numpy as np
import pytest

import stepfeed
from stepfeed.report.findings import run_findings
from stepfeed.results.averages import average
from stepfeed.results.shares import change, shares
from stepfeed.results.summary import summarise


@pytest.mark.parametrize(
    ("parts", "load", "expected"),
    [
        ([3, 1], 1000, [75, 25]),
        ([5, -1], 1000, [125, -25]),
        ([0.286, -0.238], 1000, [np.nan] * 2),
        ([0.003, 0.001], 1000, [np.nan] * 2),
        ([0.003, 0.001], np.nan, [75, 25]),
        ([-3, -1], 1000, [np.nan] * 2),
    ],
)
def test_shares_need_a_total(parts, load, expected):
    assert shares(np.array(parts), load) == pytest.approx(expected, nan_ok=True)


def test_a_change_needs_a_baseline():
    assert change(3.0, np.array([2, 1e-4, -2]), 1000) == pytest.approx([50, np.nan, np.nan], nan_ok=True)


def test_an_emission_that_uptake_from_the_air_nearly_cancels_is_not_shared_out():
    run = stepfeed.steady_state(stepfeed.load())
    traced = run["n2o_emission_by_origin"]
    traced.loc["external"] -= 0.9 * traced.sum("origin")
    assert set(summarise(run)["traced_share"].values()) == {None}
    assert any("No pathway is given a share" in point[0] for point in run_findings(run))


def test_the_ditch_denitrifies_and_its_aerobic_sludge_age_follows_its_oxygen():
    run = stepfeed.simulate(stepfeed.load("ditch"))
    assert average(run, "effluent_total_nitrogen") < 7  # about 90 % is removed
    aerobic = float((run.S_O2 >= 0.5).mean())  # the tanks are of one size
    assert run.aerobic_sludge_age / run.sludge_age == pytest.approx(aerobic, abs=0.05)
