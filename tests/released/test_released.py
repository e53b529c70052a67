"""Files saved with a release keep opening. Add to these records; change one only to correct a wrong result."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import stepfeed
from stepfeed.results.summary import summarise

FORMAT_1 = Path(__file__).parent / "format_1"
pytestmark = pytest.mark.filterwarnings("ignore::stepfeed.StepfeedWarning")


def test_a_result_of_format_1_opens_whole_and_can_be_drawn_and_continued(tmp_path):
    result = stepfeed.open_result(FORMAT_1 / "result.nc")
    saved = json.loads((FORMAT_1 / "summary.json").read_text(encoding="utf-8"))
    summary = summarise(result)
    for name in ("emission_factor", "step_emission_factor", "traced_share", "effluent_ammonium", "co2e"):
        assert summary[name] == pytest.approx(saved[name])
    assert result.n2o_production.sel(pathway="hydroxylamine").shape == (4, 7)
    assert "Format 1" in stepfeed.write_report(result, tmp_path / "report.html").read_text(encoding="utf-8")
    later = stepfeed.simulate(stepfeed.load(FORMAT_1), after=result)
    assert later.S_NH4[:, 0].values == pytest.approx(result.S_NH4[:, -1].values)


@pytest.mark.parametrize("model", ["ni2015", "model.toml"])
def test_a_plant_and_a_model_of_format_1_give_the_result_that_they_gave(model):
    saved = stepfeed.open_result(FORMAT_1 / "result.nc")
    result = stepfeed.simulate(stepfeed.load(FORMAT_1).with_values({"model.name": model}))
    assert {name: result[name].dims for name in saved.variables} == {name: saved[name].dims for name in saved.variables}
    assert result.n2o_emission_mean.values == pytest.approx(saved.n2o_emission_mean.values, rel=2e-3, abs=1e-5)


def test_the_plant_file_within_a_result_of_format_1_loads(tmp_path):
    text = stepfeed.open_result(FORMAT_1 / "result.nc").attrs["plant_file"]
    (tmp_path / "plant.toml").write_text(text, encoding="utf-8")
    assert stepfeed.load(tmp_path).spec == stepfeed.load(FORMAT_1).spec


def test_a_plant_with_a_laboratory_sheet_keeps_its_meaning():
    plant = stepfeed.load(FORMAT_1 / "lab_sheet.toml")
    sewage, (reject,) = plant.forcing.concentrations, plant.streams
    assert (sewage["X_ISS"], sewage["S_ALK"], plant.value("influent.tkn")) == pytest.approx((50, 6, 60))
    assert sewage["X_I"] == pytest.approx(0.92 * 500 - 234 / 0.65)
    assert (reject.concentrations["S_NH4"], reject.concentrations["S_ALK"]) == pytest.approx((900, 70))


def test_a_plant_with_quality_flags_and_a_result_with_an_offset_keep_their_meaning():
    forcing, result = stepfeed.load(FORMAT_1 / "zoned").forcing, stepfeed.open_result(FORMAT_1 / "zoned" / "result.nc")
    assert (forcing.flow.times * 24).round(6).tolist() == [-1, 0, 2]
    assert str(result.time.values[0]).startswith("2024-03-01T01:00") and result.time.hours_ahead_of_utc == -6
    assert result.influent_flow.values == pytest.approx([10_000, 11_000, 12_000])


def test_a_plant_with_prices_and_a_stream_with_a_typical_day_keeps_its_meaning():
    plant = stepfeed.load(FORMAT_1 / "prices.toml")
    assert list(dict(plant.spec.prices).values()) == ["CHF", 0.2, 0.6, 400, 4]
    assert plant.streams[0].flow.values[[0, 5, 6, 23, 24]].tolist() == [240, 240, 0, 0, 240]


def test_a_plant_with_lanes_gives_the_result_that_it_gave(tmp_path):
    plant, saved = stepfeed.load(FORMAT_1 / "lanes"), stepfeed.open_result(FORMAT_1 / "lanes" / "result.nc")
    assert plant.value("outputs") == "kept" and saved.lane.values.tolist() == ["a", "b"]
    assert stepfeed.steady_state(plant).n2o_emission.values == pytest.approx(saved.n2o_emission.values, rel=2e-3)
    assert "south" in stepfeed.write_report(saved, tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_tracking_can_be_drawn_and_its_state_keeps_its_readings(tmp_path):
    saved = stepfeed.open_result(FORMAT_1 / "tracked" / "result.nc")
    assert "Departures and drift" in stepfeed.write_report(saved, tmp_path / "report.html").read_text(encoding="utf-8")
    state = shutil.copy(FORMAT_1 / "tracked" / "tracking_state.json", tmp_path)
    tank = stepfeed.load("sensor_tank", {"run.days": 3, "run.output_interval": "1 h"})
    new = pd.DataFrame({"S_N2O": [0.06, 0.01]}, pd.to_datetime(["2024-05-08 06:00", "2024-05-08 18:00"]))
    found = stepfeed.track(tank, new, drift=["r_NO2_red"], state=state)
    assert found.estimates.measured.dropna().tolist() == pytest.approx([0.03, 0.05, 0.02, 0.04, 0.06, 0.01])


def test_a_whole_plant_gives_the_result_that_it_gave_and_can_be_drawn_and_continued(tmp_path):
    plant, saved = stepfeed.load(FORMAT_1 / "whole"), stepfeed.open_result(FORMAT_1 / "whole" / "result.nc")
    result = stepfeed.simulate(plant)
    for name in ("n2o_emission_mean", "biogas_flow_mean", "nitrogen_sinks", "reject_tank_level", "co2e", "cost_index"):
        assert result[name].values == pytest.approx(saved[name].values, rel=2e-3, abs=1e-3)
    assert "The whole plant" in stepfeed.write_report(saved, tmp_path / "report.html").read_text(encoding="utf-8")
    assert stepfeed.simulate(plant, after=saved).reject_tank_level[0] == pytest.approx(saved.reject_tank_level[-1])


def test_an_sbr_with_phosphorus_ph_and_isotopes_gives_the_result_that_it_gave(tmp_path):
    saved = stepfeed.open_result(FORMAT_1 / "sbr" / "result.nc")
    result = stepfeed.steady_state(stepfeed.load(FORMAT_1 / "sbr"))
    for name in ("phase_n2o_emission", "ph", "effluent_total_phosphorus", "total_n2o_site_preference", "X_MeP"):
        assert result[name].values == pytest.approx(saved[name].values, rel=2e-3, abs=1e-6)
    assert saved.phase_duration.sel(phase="aerate") == 0.125
    assert "Through the cycle" in stepfeed.write_report(saved, tmp_path / "report.html").read_text(encoding="utf-8")
