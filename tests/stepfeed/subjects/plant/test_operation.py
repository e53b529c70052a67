import pickle

import pandas as pd
import pytest

from stepfeed import simulate
from stepfeed.errors import InputError
from stepfeed.subjects.loading import load
from stepfeed.subjects.plant import describe
from tanks_in_series.signals import sample

LOG = """\
date,Q,DO,RAS,WAS,air,T2
2024-03-13,1000,1,40,10,100,10
2024-03-14,1000,2,50,20,200,20
2024-03-15,1000,3,60,30,0,20
"""
SERIES = {
    "influent.file": "log.csv",
    "temperature.column": "T2",
    "zone.b.do": {"column": "DO"},
    "zone.c.airflow": {"column": "air", "unit": "m3/h"},
    "ras.flow": {"column": "RAS", "unit": "m3/h"},
    "wastage.flow.column": "WAS",
}


@pytest.fixture
def logged(small, tmp_path):
    (tmp_path / "log.csv").write_text(LOG, encoding="utf-8")
    return small().with_values(SERIES)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_series_reach_the_solver(logged):
    assert not logged.forcing.is_constant
    assert logged.forcing.concentrations["S_O2"] == 0  # the column DO is the set-point
    noon = simulate(logged).sel(time="2024-03-13T12:00")
    assert float(noon.S_O2.sel(tank=3)) == pytest.approx(1.5, abs=0.01)
    assert float(noon.waste_flow) == pytest.approx(15)
    assert sample(logged.pumps.ras.fixed, 0.5) == pytest.approx(45 * 24)


def test_airflow_becomes_kla_at_the_temperature_of_the_moment(logged):
    # Air holds 279 g O2/m3 at 20 °C, and clean water 9.09 g/m3.
    at_20 = 0.6 * 0.275 * 4800 * 279 / (100 * 9.09)
    air = logged.aeration[-1]
    assert sample(air.target, [0, 1, 2]) == pytest.approx([at_20 / 2 / 1.024**10, at_20, 2], rel=3e-3)
    assert air.airflow_per_kla == pytest.approx(4800 / at_20, rel=3e-3)


def test_a_zone_shares_its_airflow_among_its_tanks(small):
    tanks = small().with_values({"zone.b.airflow": [3000, 9000]}).aeration[1:4]
    assert [tank.target * tank.airflow_per_kla for tank in tanks] == pytest.approx([1000, 2000, 3000])


def test_series_survive_saving_and_pickling(logged, tmp_path):
    (tmp_path / "far").mkdir()
    plant = logged.with_values({"zone.b.do.file": "log.csv"})
    (tmp_path / "far" / "plant.toml").write_text(plant.to_toml(), encoding="utf-8")
    for again in (load(tmp_path / "far"), pickle.loads(pickle.dumps(plant))):
        assert describe(again)[1:5] == describe(plant)[1:5]


def test_files_are_aligned_by_date(logged):
    lab = pd.DataFrame({"COD": [100, 500]}, index=pd.to_datetime(["2024-03-14", "2024-03-18"]))
    plant = logged.with_values({"influent.cod.file": lab})
    lab["COD"] = 0
    forcing = plant.with_values({"name": "Again"}).forcing
    assert (str(forcing.start), forcing.days) == ("2024-03-14T00:00:00", 1)
    assert (sample(forcing.given["cod"], 1), sample(forcing.operation["zone.b.do"], 1)) == (200, 3)
    assert list(forcing.checksums) == ["log.csv", "<DataFrame from Python>"]
    assert "<DataFrame from Python>" in plant.to_toml()


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"zone.b.do.column": "RAS"}, "not below oxygen saturation"),
        ({"ras.flow": {"colum": "RAS"}}, "Did you mean"),
        ({"ras.flow": {"unit": "m3/h"}}, "names no column"),
        ({"influent.cod.file": pd.DataFrame({"time": [0, 1], "cod": 400})}, "cannot be aligned"),
        ({"influent.cod.file": pd.DataFrame({"date": ["2020-01-01", "2020-01-02"], "cod": 400})}, "share no period"),
        ({"recycle": [{"from": "a", "to": "c", "flow": {"column": "air", "unit": "m3/h"}}]}, "reverse the flow"),
    ],
)
def test_bad_series_are_named(logged, values, words):
    with pytest.raises(InputError, match=words):
        logged.with_values(values)


def test_a_file_of_tags_says_where_to_name_them(small):
    with pytest.raises(InputError, match=r"like columns = .* Settings go under \[influent\]"):
        small().with_values({"influent.file": pd.DataFrame({"time": [0, 1], "FT7": 400})})


def test_a_flow_per_hour_read_as_per_day_draws_a_warning(small):
    plant = small().with_values({"influent.file": pd.DataFrame({"time": [0, 1], "flow": [40, 60]})})
    assert any("retention time of 10 days" in note for note in plant.warnings)
