"""The sequencing batch reactor, against what holds exactly."""

import numpy as np
import pytest

import stepfeed
from stepfeed.studies.advice import agreement
from stepfeed.studies.advice.levers import possible_actions

CYCLE, SHARE = 0.25, 1250 / 6000  # d, and of the full volume in each cycle


@pytest.fixture(scope="module")
def plant():
    return stepfeed.load("sbr").with_values({"influent.daily": None, "run.days": 1})


@pytest.fixture(scope="module")
def repeating(plant):
    return stepfeed.steady_state(plant)


def test_an_inert_solute_is_exchanged_by_its_share_in_each_fill(plant, repeating):
    result = stepfeed.simulate(
        plant.with_values({"influent.fractions.S_I": 100 / 510, "run.rtol": 1e-7}), after=repeating
    )
    start, fills = result.S_I.values[0, 0], np.arange(5)
    assert result.S_I.values[0, ::72] == pytest.approx(100 + (start - 100) * (1 - SHARE) ** fills, rel=1e-6)
    assert result.water_volume.values[0, [0, 18, 51, 72]] == pytest.approx([4750, 6000, 6000, 4750])


@pytest.mark.parametrize("wastage", [{"wastage.srt": 18}, {"wastage.flow": 6000 / 18}])
def test_the_sludge_age_is_the_cycle_times_the_volume_over_what_is_wasted(plant, wastage):
    result = stepfeed.steady_state(plant.with_values(wastage))
    assert result.waste_flow == pytest.approx(6000 / 18) and result.effluent_solids == 0
    # An inert solid leaves by that share of what is held, so at full level it is its load times the sludge age.
    full = stepfeed.simulate(plant.with_values(wastage), after=result).X_ISS.values[0, 30]
    assert full * 6000 == pytest.approx(18 * 5000 * result.influent_X_ISS.item(), rel=2e-4)
    assert result.sludge_age == pytest.approx(18, rel=0.01)  # the mean mass lies a little below that before wasting


def test_the_react_phase_equals_a_batch_test(plant, tmp_path):
    held = {"gas.stripping": "kla", "zone.basins.kla": 120, "run.rtol": 1e-7}
    result = stepfeed.simulate(plant.with_values(held)).isel(tank=0)
    start = "".join(f"{name} = {max(result[name].values[18], 0)}\n" for name in plant.model.components)
    text = (
        f'duration = "165 min"\ntemperature = 16\nmodel.name = "municipal"\n[[aeration]]\nkla = 120\n[initial]\n{start}'
    )
    (tmp_path / "batch.toml").write_text(text, encoding="utf-8")
    batch = stepfeed.batch(tmp_path / "batch.toml")
    for name in ("S_NH4", "S_NO2", "S_NO3", "S_N2O", "S_O2", "X_H"):
        assert result[name].values[51] == pytest.approx(batch[name].values[-1], rel=1e-4), name


def test_the_cycle_repeats_and_its_balances_close(plant, repeating):
    result = stepfeed.simulate(plant)
    for name in ("S_NH4", "S_NO3", "X_AOB", "X_I"):
        assert result[name].values[0, -1] == pytest.approx(result[name].values[0, 0], rel=1e-3)
    assert result.emission_factor == pytest.approx(repeating.emission_factor.item(), rel=1e-3)
    for one in (result, repeating):
        assert max(one.nitrogen_balance_error, one.cod_balance_error) < 2e-5


def test_the_phases_add_up_whatever_the_output_times(plant):
    fine, coarse = (stepfeed.simulate(plant.with_values({"run.output_interval": one})) for one in ("5 min", "7 h"))
    assert coarse.phase_n2o_emission.values == pytest.approx(fine.phase_n2o_emission.values, rel=1e-3, abs=1e-7)
    assert fine.phase_n2o_emission.sum() == pytest.approx(fine.n2o_emission_mean.item())
    emitted = fine.n2o_emission_cumulative.values[0]
    assert fine.phase_n2o_emission.sel(phase="aerate") == pytest.approx((emitted[51::72] - emitted[18::72]).sum())


def test_a_varying_load_is_all_taken_in():
    plant = stepfeed.load("sbr").with_values({"run.days": 1})
    whole = stepfeed.simulate(plant)
    assert whole.influent_flow_mean == pytest.approx(
        5000
    ) and whole.effluent_flow_mean + whole.waste_flow_mean == pytest.approx(5000)
    assert whole.nitrogen_balance_error < 2e-5


def test_a_run_continues_in_mid_cycle(plant):
    whole = stepfeed.simulate(plant)
    first = stepfeed.simulate(plant.with_values({"run.days": "10 h"}))
    later = stepfeed.simulate(plant.with_values({"run.days": "14 h"}), after=first)
    assert later.water_volume.values[0, 0] == pytest.approx(first.water_volume.values[0, -1])
    assert later.S_NO3.values[0, -1] == pytest.approx(whole.S_NO3.values[0, -1], rel=1e-3)


def test_a_simulation_steps_and_returns_to_the_cycle_where_it_is(plant):
    simulation = stepfeed.Simulation(plant)
    simulation.step(0.1)
    before = simulation.state.water.values.copy()
    simulation.steady()
    assert simulation.state.water.values[:16] == pytest.approx(before[:16], rel=1e-3, abs=1e-4)
    with pytest.raises(stepfeed.InputError, match="changes the cycle"):
        simulation.set({"phase.aerate.duration": "2 h"})


def test_studies_work_on_it(plant, repeating):
    study = stepfeed.sweep(plant, {"zone.basins.do": [2.0, 1.0]}, steady=True, workers=1)
    assert study.phase_n2o_emission.values[0] == pytest.approx(repeating.phase_n2o_emission.values)
    moves = [one.settings for one in possible_actions(plant) if one.lever == "SBR phases"]
    assert moves[0] == {"phase.aerate.duration": "183 min", "phase.fill.duration": "72 min"} and len(moves) == 2


def test_plausible_members_can_judge_a_move_of_the_phases(plant):
    (change,) = agreement._changes(plant, True, [{"phase.aerate.duration": "183 min", "phase.fill.duration": "72 min"}])
    assert -30 < change < -10


@pytest.mark.parametrize(
    ("values", "key", "words"),
    [
        ({"zone.basins.volume": 1500}, "zone.basins.volume", "all basins together"),
        ({"zone.basins.tanks": 2}, "zone", "one tank"),
        ({"ras.ratio": 1}, "ras", "cannot have"),
        ({"digester.volume": 500}, "digester", "cannot have"),
        ({"phase.3.kind": "idle"}, "phase", "no phase to waste"),
        ({"phase.4.air": True}, "phase.4.air", "does not settle"),
        ({"phase.4.kind": "decant"}, "phase", "Two phases"),
        ({"wastage.srt": 1}, "wastage", "less than the inflow"),
    ],
)
def test_bad_input_is_named(plant, values, key, words):
    with pytest.raises(stepfeed.InputError) as caught:
        plant.with_values(values)
    assert caught.value.key == key and words in str(caught.value)
