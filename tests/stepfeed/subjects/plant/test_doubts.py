import pandas as pd
import pytest

import stepfeed
from stepfeed.errors import InputError
from stepfeed.subjects.examples import example_names, shipped
from stepfeed.subjects.loading import load_batch


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"ras.ratio": 80}, "0.8 means 80 %"),
        ({"ras.flow": 0.8}, "unit of ras.flow"),
        ({"ras.flow": {"file": pd.DataFrame({"time": [0, 1], "RAS": 0}), "column": "RAS"}}, "is 0 times the influent"),
        ({"recycle": [{"from": "c", "to": "a", "ratio": 300}]}, "3 means 300 %"),
        ({"influent.S_ALK": 250}, '"250 mg CaCO3/L"'),
        ({"carbon.electricity": 400}, "in grams"),
        ({"carbon.default_emission_factor": 0.016}, "write 1.6"),
        ({"zone.c.kla": 5760}, "Over 24, it would be 240"),
        ({"zone.c.kla": 10}, 'write "10 1/h"'),
        ({"zone.b.kla_max": 12}, 'write "12 1/h"'),
        ({"zone.a.volume": 0.1}, "zone.a.volume is only 0.1 m3"),
        ({"influent.cod": 500, "influent.tkn": 60, "influent.S_NH4": 30}, "Set influent.tkn"),
    ],
)
def test_a_likely_slip_draws_a_warning(small, values, words):
    assert not small().warnings
    assert words in " ".join(small().with_values(values).warnings)


@pytest.mark.parametrize("name", example_names())
def test_the_examples_draw_none(name):
    assert not [note for note in stepfeed.load(name).warnings if "Check" in note]


def test_a_load_is_not_taken_for_a_concentration(small):
    loads = {"influent.file": pd.DataFrame({"time": [0, 1], "NH4-N (kg/d)": 40})}
    assert small().with_values(loads | {"influent.flow": 800}).forcing.given["S_NH4"].values.tolist() == [50, 50]
    with pytest.raises(InputError, match="Divide it by the flow"):
        small().with_values(loads | {"influent.flow": None})
    notes = small().with_values(loads | {"influent.units.S_NH4": "g/m3"}).warnings
    assert any("in kg/d, but `units` says g/m3" in note for note in notes)


def test_alkalinity_of_nothing_named_draws_one_warning(small):
    plant = small().with_values({"influent.file": pd.DataFrame({"time": [0, 1], "Alkalinity (mg/L)": 300})})
    assert sum("Alkalinity" in note for note in plant.warnings) == 1


@pytest.mark.parametrize(("model", "is_idle"), [("municipal", True), ("D+G", True), ("A1+G", False), ("asmg1", False)])
def test_a_ph_that_no_rate_uses_draws_a_warning(small, model, is_idle):
    plant = small().with_values({"model.name": model, "ph": 6.2, "zone.b.ph": 6.5})
    assert ("ph and zone.b.ph have no effect" in " ".join(plant.warnings)) == is_idle
    batch = load_batch(shipped("batch")["nitrification"], {"model.name": model, "ph": 6.2})
    assert ("ph has no effect" in " ".join(batch.warnings)) == is_idle


def test_so_does_a_ph_in_a_sensor_tank():
    tank = stepfeed.load("sensor_tank", {"sensors.constants.ph": 6.2})
    assert "pH has no effect" in " ".join(tank.warnings)
