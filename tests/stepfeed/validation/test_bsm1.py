from pathlib import Path

import pytest

import stepfeed
from stepfeed.validation.bsm1 import within_percent
from stepfeed.validation.bsm1_weather import read_influent

DATA = Path(__file__).parents[4] / "shared" / "data"


def influent_file(folder, samples):
    rows = (f"{sample / 96:.8f}\t69\t28\t202\t51\t31\t30\t7\t10\t{18000 + sample}\n" for sample in range(samples))
    path = folder / "bsm1_dry.txt"
    path.write_text("".join(rows), encoding="utf-8")
    return path


def test_the_steady_state_is_the_published_one():
    table = stepfeed.validate("bsm1").set_index("quantity")
    assert list(table.verdict) == ["agrees"] * 12
    assert float(table.computed["Tank 5 S_NH4 (g/m3)"]) == pytest.approx(1.7333, rel=1e-4)


@pytest.mark.skipif(not (DATA / "bsm1_rain.txt").exists(), reason="needs the benchmark's influent files")
def test_dry_weather_and_rain_give_the_published_figures():
    table = stepfeed.validate("bsm1_weather", data=DATA).set_index("quantity")
    assert list(table.verdict) == ["agrees"] * 12
    assert float(table.computed["Rain, quality index (kg/d)"]) == pytest.approx(8935.2, rel=3e-3)


@pytest.mark.parametrize(("computed", "agrees"), [(200.5, True), (199.3, False), (float("nan"), False)])
def test_the_tolerance_is_a_percentage(computed, agrees):
    assert within_percent("Flow", 200, computed, 0.3).agrees is agrees


@pytest.mark.parametrize(("samples", "last_flow"), [(1344, 18000), (1345, 19344)])
def test_the_first_sample_closes_a_file_that_stops_short_of_day_14(tmp_path, samples, last_flow):
    influent = read_influent(influent_file(tmp_path, samples))
    assert influent.time.iloc[-1] == 14
    assert list(influent.flow.iloc[-2:]) == pytest.approx([19343, last_flow])
    assert (influent.X_H[0], influent.S_NH4[0], influent.X_ND[0]) == (28, 31, 10)


def test_half_a_file_is_refused(tmp_path):
    with pytest.raises(stepfeed.InputError, match="from day 0 to day 7,"):
        read_influent(influent_file(tmp_path, 673))
