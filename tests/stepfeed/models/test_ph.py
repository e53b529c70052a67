"""The computed pH, against a table that two other programs agree with (tests/checks/ph_checks.csv)."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import stepfeed
import stripping
from stepfeed.models import load_model, model_names
from stepfeed.models.ph import with_computed_ph
from stepfeed.subjects.loading import plant_from
from tanks_in_series import FixedKla, Flowsheet, Solver, Stream, Tank

WATERS = pd.read_csv(Path(__file__).parents[2] / "checks" / "ph_checks.csv").values
pytestmark = pytest.mark.filterwarnings("ignore::stepfeed.StepfeedWarning")


def vessel(celsius, water, kla=0.0):
    model = with_computed_ph(load_model("asm2d"))
    solver = Solver(Flowsheet(model, [Tank(1.0, FixedKla(kla))], [Stream(0.0, {})], temperature=celsius))
    return solver, solver.filled(np.array([water.get(name, 0.0) for name in model.components]))


@pytest.mark.parametrize("row", WATERS, ids=str)
def test_the_table(row):
    celsius, alkalinity, carbon, ammonium, phosphate, _, by_aquakin, by_phreeqc = row
    solver, state = vessel(celsius, {"S_ALK": alkalinity, "S_HCO3": 12 * carbon, "S_NH4": ammonium, "S_PO4": phosphate})
    ph = solver.observe(state).unknowns["pH"].item()
    assert ph == pytest.approx(by_aquakin, abs=1e-4) and ph == pytest.approx(by_phreeqc, abs=0.051)


def test_stripping_at_a_plain_kla_raises_the_ph_to_that_under_air():
    solver, state = vessel(20.0, {"S_ALK": 5, "S_HCO3": 72}, 100 / stripping.gas_kla(stripping.GASES["CO2"], 1.0))
    run = solver.advance(state, np.array([0, 10, 30, 60, 14400]) / 1440, rtol=1e-7)
    assert run.samples.unknowns["pH"][:, 0] == pytest.approx([7.0703, 7.3626, 7.900, 8.3829, 8.8171], abs=5e-4)


@pytest.mark.parametrize("name", model_names())
def test_any_model_can_compute_it_and_then_conserves_carbon(name):
    model = with_computed_ph(load_model(name))
    assert "C" in model.conserved and abs(model.gaps()).max() < 1e-12


def test_water_keeps_the_ph_that_it_is_given():
    influent = {"flow": 1000, "S_ALK": 7, "S_NH4": 30, "ph": 7.9}
    document = {"ph": "computed", "model": {"name": "municipal"}, "influent": influent, "gas": {"surface_kla": 0}}
    result = stepfeed.steady_state(plant_from(document | {"zone": [{"name": "pipe", "volume": 1}]}, "pipe"))
    assert result.ph.item() == pytest.approx(7.9, abs=1e-5)


@pytest.mark.parametrize("model", ["municipal", "ni2015"])
def test_a_sidestream_reactor_limits_itself_at_about_half_its_ammonium(model):
    """Reject water has a mole of alkalinity for each of ammonium, and oxidising one takes two."""
    document = {"ph": "computed", "temperature": 30, "model": {"name": model}}
    document["influent"] = {"flow": 100, "S_NH4": 700, "S_ALK": 50, "ph": 7.8}
    result = stepfeed.steady_state(plant_from(document | {"zone": [{"name": "a", "volume": 250, "do": 2}]}, "side"))
    assert 0.45 < result.effluent_S_NH4 / 700 < 0.55 and 5.5 < result.ph.item() < 7


def test_co2_leaves_by_bubbles_whatever_strips_the_other_gases():
    plant = stepfeed.load("mle").with_values({"ph": "computed"})
    by_bubbles, by_kla = (stepfeed.steady_state(plant.with_values({"gas.stripping": way})) for way in ("bubble", "kla"))
    assert by_kla.ph.values == pytest.approx(by_bubbles.ph.values, abs=0.01)
    assert 6.5 < by_kla.ph.min() < by_kla.ph.max() < 7.5


def test_a_zone_cannot_have_its_own_as_well():
    with pytest.raises(stepfeed.InputError, match="computes its pH"):
        stepfeed.load("mle").with_values({"ph": "computed", "zone.anoxic.ph": 7})
