"""Plants with a bypass, a primary clarifier and a sludge line."""

import numpy as np
import pandas as pd
import pytest

import stepfeed
from stepfeed.models import load_model, model_names
from stepfeed.models.digestion import digestion_for
from stepfeed.simulation.plant.flowsheet import flowsheet_of
from stepfeed.studies.advice.levers import possible_actions
from tanks_in_series import Solver
from tanks_in_series.network.equations import Equations
from tests.slopes import check_jacobian, check_sweep, shaken

NIGHT = [1] * 7 + [0] * 12 + [1] * 5
WHOLE = {"primary.volume": 600, "digester.volume": 2500, "run.days": 3, "run.spin_up": 0}


@pytest.fixture(scope="module")
def plant():
    return stepfeed.load("mle").with_values(WHOLE)


@pytest.fixture(scope="module")
def by_night(plant):
    return stepfeed.simulate(plant.with_values({"reject_tank": {"volume": 200, "daily": NIGHT}, "run.days": 6}))


def test_the_jacobian_matches_differences_with_every_unit():
    values = {"reject_tank.volume": 160, "bypass.above": 20000, "thickener.to": "tank_3", "clarifier.layers": 4}
    flowsheet = flowsheet_of(stepfeed.load("bsm2").with_values(values | {"zone.tank_5.do": 1.5}))
    equations, state = Equations(flowsheet), shaken(Solver(flowsheet).steady().state.values)
    state[equations.layout.active] += 1e-6  # rates have a kink at zero
    check_jacobian(equations, state, nudge=1e-6, least=1e-4, rtol=1e-3)
    check_sweep(equations, state, step=1e-3)


@pytest.mark.parametrize("name", [name for name in model_names() if not name.startswith("asm2d")])
def test_every_model_without_phosphorus_can_be_digested(name):
    """Making the steps checks that each conserves COD and nitrogen, and that none of either is left over."""
    assert digestion_for(load_model(name), {}).plant == list(load_model(name).components)


def test_the_sinks_add_up_to_what_is_fed(by_night):
    flow = by_night.influent_flow_mean.item() / 1000
    assert by_night.nitrogen_sinks.sum() == pytest.approx(by_night.nitrogen_load.item(), rel=1e-4)
    assert by_night.cod_sinks.sum() == pytest.approx(flow * by_night.influent_cod_mean.item(), rel=1e-4)
    assert by_night.cod_sinks.sel(sink="biogas") == pytest.approx(4 * by_night.biogas_methane_mean.item(), rel=1e-4)
    assert max(by_night.nitrogen_balance_error, by_night.cod_balance_error) < 1e-4


def test_the_reject_tank_returns_by_night_what_it_takes_by_day(by_night):
    last = by_night.isel(time=slice(-97, None))
    hours, flow = last.time.dt.hour.values, last.reject_water_flow.values
    made = (last.digested_sludge_flow - last.disposed_sludge_flow).values
    assert flow[(hours >= 8) & (hours < 18)].max() < 1e-3 and flow[hours < 2].min() > 1.5 * made.mean()
    stored = np.diff(last.reject_tank_level.values[[0, -1]])[0]
    assert np.trapezoid(made - flow, dx=1 / 96) == pytest.approx(stored, abs=0.01 * made.mean())


def test_a_small_reject_tank_runs_over_and_says_so(plant):
    with pytest.warns(stepfeed.StepfeedWarning, match="fills up and runs over"):
        result = stepfeed.simulate(plant.with_values({"reject_tank": {"volume": 10, "daily": NIGHT}}))
    assert result.reject_tank_level.max() < 10.3


def test_the_bypass_takes_what_is_above_its_limit_and_counts_in_the_effluent():
    storm = pd.DataFrame({"time": [0, 0.5, 1], "flow": [20000, 100000, 20000]})
    result = stepfeed.simulate(stepfeed.load("bsm2").with_values({"influent.file": storm, "influent.longest_gap": 1}))
    assert result.bypass_flow_mean == pytest.approx(0.5 * 0.5 * 40000)  # a triangle
    assert result.bypass_solids_mean == pytest.approx(result.influent_solids_mean.item())
    leaving = result.effluent_flow_mean + result.disposed_sludge_flow_mean
    assert leaving == pytest.approx(60002, rel=1e-9)


def test_carried_temperature_reaches_a_tank_with_its_retention_time():
    step = pd.DataFrame({"time": [0, 0.25, 0.25 + 1e-6, 1], "temperature": [20, 20, 10, 10]})
    values = {"zone": [{"name": "only", "volume": 4000, "kla": 200}], "recycle": [], "clarifier": {}, "ras.flow": 0}
    values |= {"wastage.flow": 0, "influent.file": step, "influent.longest_gap": 1, "influent.flow": 16000}
    result = stepfeed.simulate(stepfeed.load("bsm1").with_values(values | {"temperature_model": "carried"}))
    days = np.linspace(0, 1, 97)
    expected = np.where(
        days < 0.25, 12.5 + 7.5 * (1 - np.exp(-4 * days)), 10 + (10 - 7.5 / np.e) * np.exp(1 - 4 * days)
    )
    assert result.tank_temperature.values[0] == pytest.approx(expected, abs=2e-3)


def test_a_tank_reacts_at_its_own_temperature():
    """Warm water with a cold influent, against a plant that is warm throughout."""
    warm = stepfeed.load("bsm2").with_values({"temperature": 22})
    cold = warm.with_values({"temperature": 8})
    state = Solver(flowsheet_of(warm)).steady().state
    one, other = (Solver(flowsheet_of(plant)).observe(state) for plant in (warm, cold))
    assert other.rates == pytest.approx(one.rates, rel=1e-12) and other.transfer == pytest.approx(one.transfer)


def test_a_digester_that_is_far_too_small_is_called_overloaded(plant):
    with pytest.warns(stepfeed.StepfeedWarning, match="digester is overloaded"):
        stepfeed.steady_state(plant.with_values({"digester.volume": 200}))


def test_the_carbon_account_adds_up(plant):
    result = stepfeed.steady_state(plant.with_values({"digester.methane_slip": 0.1, "carbon.electricity": 0.5}))
    methane = result.biogas_methane.item()
    assert result.co2e_methane == pytest.approx(27 * (0.1 * methane + result.dissolved_methane.item()))
    assert result.co2e_biogas == pytest.approx(-0.5 * 6 * 0.9 * methane)
    parts = ("n2o", "electricity", "pumping", "heating", "methane", "biogas")
    assert result.co2e == pytest.approx(sum(result[f"co2e_{name}"].item() for name in parts))
    fates = result.fate_emitted.sum("emitted_from") + result.fate_consumed + result.fate_effluent + result.fate_waste
    assert fates.values == pytest.approx(1, abs=1e-6)


def test_a_study_may_add_the_sludge_line_in_one_scenario(tmp_path):
    scenarios = {"Digested": {"digester.volume": 2500}, "Settler": {"clarifier.area": 1000}}
    study = stepfeed.compare(stepfeed.load("mle"), scenarios, steady=True)
    assert study.biogas_flow.notnull().values.tolist() == [False, True, False]
    assert study.settler_solids.notnull().all("layer").values.tolist() == [False, False, True]


def test_advice_knows_the_levers_of_the_sludge_line(plant):
    actions = {action.text: action for action in possible_actions(plant)}
    (night,) = (one for text, one in actions.items() if "reject water" in text and "load is low" in text)
    assert night.is_timed and night.needs and sum(night.settings["reject_tank.daily"]) == 12
    assert [one.settings for one in actions.values() if one.lever == "primary removal"] == [
        {"primary.efficiency": 0.52},
        {"primary.efficiency": 0.78},
    ]


@pytest.mark.parametrize(
    ("values", "key", "words"),
    [
        ({"dewatering.to": "anoxik"}, "dewatering.to", "no zone"),
        ({"thickener.solids": 6}, "thickener.solids", '"60 g/L"'),
        ({"bypass.above": 900}, "bypass.above", "m3/h"),
        ({"digester.parameters.k_hyd": 1}, "digester.parameters.k_hyd", "no such parameter"),
        ({"model.name": "asm2d"}, "digester", "phosphorus"),
        ({"digester.temperature": 55}, "digester.temperature", "35 °C"),
        ({"dewatering.solids": 0, "reject_tank.volume": 100}, "reject_tank", "no reject water"),
    ],
)
def test_bad_input_is_named(plant, values, key, words):
    with pytest.raises(stepfeed.InputError) as caught:
        plant.with_values(values)
    assert caught.value.key == key and words in str(caught.value)
