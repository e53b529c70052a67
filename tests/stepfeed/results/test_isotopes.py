"""Site preference against the mixing, mixed-tank and Rayleigh formulas."""

import numpy as np
import pandas as pd
import pytest

import stepfeed
from stepfeed.results.summary import summarise

pytestmark = pytest.mark.filterwarnings("ignore::stepfeed.StepfeedWarning")
MIXED, EFFECT = 0.3 * 35.35 + 0.7 * -1.9, -5.55
MODEL = """
name = "sources"
[components]
S_O2 = { gas = "O2" }
S_N2O = { gas = "N2O" }
[parameters]
high = { value = 300.0 }
low = { value = 700.0 }
k = { value = 0.0 }
[processes]
oxidation = { rate = "high", pathway = "hydroxylamine", stoichiometry = { S_N2O = 1 } }
denitrification = { rate = "low", pathway = "heterotrophic", stoichiometry = { S_N2O = 1 } }
reduction = { rate = "k * S_N2O", stoichiometry = { S_N2O = -1 } }
"""
PLANT = """
model.name = "model.toml"
influent.flow = 1000
gas.surface_kla = 0
run.days = 2
[site_preference]
[[zone]]
name = "tank"
volume = 100
"""


@pytest.fixture(scope="module")
def plant(tmp_path_factory):
    folder = tmp_path_factory.mktemp("isotopes")
    (folder / "model.toml").write_text(MODEL, encoding="utf-8")
    (folder / "plant.toml").write_text(PLANT, encoding="utf-8")
    return stepfeed.load(folder)


@pytest.mark.parametrize(("k", "expected"), [(0, 9.275), (10, 12.050)])
def test_a_mixed_tank_meets_its_formula(plant, k, expected):
    result = stepfeed.steady_state(plant.with_values({"model.parameters.k": k}))  # the flow removes 10 a day
    assert result.n2o_site_preference.item() == pytest.approx(expected, abs=1e-6)
    assert summarise(result)["total_n2o_site_preference"] == pytest.approx(expected, abs=1e-6)


def test_a_closed_vessel_follows_rayleigh(plant):
    vessel = stepfeed.Simulation(plant.with_values({"run.rtol": 1e-7}))
    vessel.set({"influent.flow": 1e-6, "model.parameters": {"high": 0, "low": 0, "k": 1}})
    vessel.step(np.log(2))
    assert vessel.observe("n2o_site_preference") == pytest.approx([13.122], abs=1e-3)
    vessel.step(1.0)
    assert vessel.observe("n2o_site_preference") == pytest.approx([MIXED + EFFECT * (np.log(0.5) - 1)], abs=1e-4)


def test_n2o_from_the_air_has_the_air_s_value(plant):
    idle = plant.with_values({"model.parameters.high": 0, "model.parameters.low": 0, "zone.tank.kla": 100})
    assert stepfeed.steady_state(idle).total_n2o_site_preference.item() == pytest.approx(18)


def test_totals_and_means_are_weighted_by_emission(plant):
    switched = {"zone.tank.kla": [20, 200], "zone.tank.tanks": 2, "model.parameters.k": 30, "run.days": 0.5}
    switched |= {"intermittent": [{"zones": "tank", "on": "1 h", "off": "2 h"}], "run.output_interval": "10 s"}
    result = stepfeed.simulate(plant.with_values(switched | {"gas.surface_kla": 2}))
    by_tank, emission = result.n2o_site_preference, result.n2o_emission
    assert result.total_n2o_site_preference.values == pytest.approx(by_tank.weighted(emission).mean("tank").values)
    expected = by_tank.weighted(emission).mean().item()
    assert abs(expected - by_tank.mean().item()) > 0.3
    assert result.total_n2o_site_preference_mean.item() == pytest.approx(expected, abs=0.01)
    assert stepfeed.average(result, "total_n2o_site_preference", 0, 0.5).item() == pytest.approx(expected, abs=0.01)
    assert result.n2o_emission_by_origin.sum("origin").values == pytest.approx(emission.values)


def test_a_measured_site_preference_gives_back_the_split(plant):
    times = pd.date_range("2000-01-02", periods=12, freq="2h")
    data = pd.DataFrame({"n2o_site_preference@1 (‰)": 0.02 * 35.35 + 0.98 * -1.9 + np.tile([0.01, -0.01], 6)}, times)
    fit = stepfeed.calibrate(plant, data, fit={"high": (1, 1000)}, workers=1)
    assert fit.plant.value("model.parameters.high") == pytest.approx(700 * 2 / 98, rel=0.01)
    with pytest.raises(stepfeed.InputError, match=r"\[site_preference\]"):
        stepfeed.calibrate(stepfeed.load("mle").with_values({"run.days": 2}), data)


def test_the_section_survives_writing(plant, tmp_path):
    (tmp_path / "plant.toml").write_text(plant.to_toml(), encoding="utf-8")
    assert stepfeed.load(tmp_path).value("site_preference.reduction") == EFFECT
