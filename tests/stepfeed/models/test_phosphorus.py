"""ASM2d, ASM2d-N2O and Pocquet's AOB against other implementations (tests/checks), and phosphorus in a plant."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import stepfeed
from stepfeed.models import load_model
from stepfeed.studies.advice.limits import limits_for
from stepfeed.studies.advice.outcomes import Outcome, measure
from tanks_in_series import FixedKla, Flowsheet, Solver, Stream, Tank

CHECKS = Path(__file__).parents[2] / "checks"
pytestmark = pytest.mark.filterwarnings("ignore::stepfeed.StepfeedWarning")


def closed_batch(model, start, hours, ph):
    """Oxygen stays as it starts, and nothing is stripped."""
    tank = Tank(1.0, FixedKla(0.0), {"pH": ph})
    solver = Solver(Flowsheet(model, [tank], [Stream(0.0, {})], surface_kla=0.0, constant=["S_O2"]))
    state = solver.filled(np.array([start.get(name, 0.0) for name in model.components], float))
    run = solver.advance(state, np.asarray(hours) / 24, rtol=1e-8)
    return pd.DataFrame(run.samples.concentrations[:, 0], columns=list(model.components)), run.integrals.rates[:, 0]


@pytest.mark.parametrize("case", ["aerobic", "unaerated"])
def test_asm2d_n2o_batches(case):
    model, table = load_model("asm2d_n2o"), pd.read_csv(CHECKS / "asm2d_n2o_batch.csv").query("case == @case")
    ours, _ = closed_batch(model, table.iloc[0], table.hours, 7.0)
    ours["X_TSS"] = table.X_TSS.iloc[0] + (ours - ours.iloc[0]).to_numpy() @ model.solids
    for name in ours:
        assert ours[name].values == pytest.approx(table[name].values, abs=1e-4 * table[name].max() + 1e-9), name


def test_pocquet_batches():
    model = load_model("pocquet+G3").with_parameters({"b_AOB": 0})
    made = [list(model.processes).index(name) for name in ("aob_no_reduction", "aob_nitrite_reduction")]
    for (do, ph, nitrite), table in pd.read_csv(CHECKS / "pocquet_batch.csv").groupby(["do", "pH", "nitrite_at_start"]):
        start = {"S_O2": do, "S_NH4": 30, "S_NO2": nitrite, "X_AOB": 100}
        ours, extents = closed_batch(model, start, [0, *table.hours], ph)
        ours[["n2o_by_NN", "n2o_by_ND"]] = extents[:, made] * [4, 2]
        for name in table.columns[4:]:
            assert ours[name].values[1:] == pytest.approx(table[name].values, rel=1e-4, abs=1e-6), (do, ph, name)


def test_the_a2o_plant_reaches_the_recomputed_steady_state():
    result = stepfeed.steady_state(stepfeed.load("a2o"))
    table = pd.read_csv(CHECKS / "asm2d_a2o.csv", index_col=0).rename(columns={"X_AUT": "X_AOB", "X_TSS": "solids"})
    for name in table.columns.drop(["origin", "S_N2"]):  # we strip N2, and the check does not
        assert result[name].values == pytest.approx(table.filter(like="tank", axis=0)[name].values, rel=1e-4), name
    assert result.phosphorus_balance_error < 1e-9


def test_lab_values_keep_their_totals():
    result = stepfeed.steady_state(stepfeed.load("uct").with_values({"influent.daily": None}))
    totals = [result[f"influent_{name}"].item() for name in ("cod", "total_nitrogen", "total_phosphorus")]
    assert totals == pytest.approx([540, 48, 7.5])
    assert result.influent_S_F / result.influent_S_A == pytest.approx(1.5)


def test_missing_phosphorus_is_assumed_and_said():
    plant = stepfeed.load("mle").with_values({"model.name": "asm2d", "influent.daily": None})
    assert "no total phosphorus, so 8 g P/m3 is assumed" in " ".join(plant.warnings)


def test_iron_takes_phosphate_and_alkalinity():
    plant = stepfeed.load("a2o")
    dose = {"name": "iron", "to": "aerobic", "flow": 1, "iron": "184.46 g/L"}  # 10 g Fe in a m3 of sewage
    dosed = plant.with_values({"stream": [dose]})
    assert dict(dosed.streams[0].concentrations) == pytest.approx({"X_MeOH": 352_990, "S_ALK": -9909.2}, rel=1e-4)
    before, after = stepfeed.steady_state(plant), stepfeed.steady_state(dosed)
    assert 1 < before.effluent_S_PO4 - after.effluent_S_PO4 < 10 * 30.974 / 55.845  # at most a mole for a mole
    assert after.phosphorus_balance_error < 1e-9


@pytest.mark.parametrize("example", ["a2o", "uct"])
def test_municipal_runs_with_an_anaerobic_zone_and_says_what_it_leaves_out(example):
    own = stepfeed.steady_state(stepfeed.load(example))
    result = stepfeed.steady_state(stepfeed.load(example).with_values({"model.name": "municipal"}))
    assert "leaves out fermentation" in result.warnings and "takes no phosphorus" in result.warnings
    for name in ("influent_cod", "influent_total_nitrogen"):
        assert result[name] == pytest.approx(own[name].item(), rel=1e-3)


def test_advice_guards_the_phosphorus():
    plant = stepfeed.load("uct")
    limits = limits_for(plant, Outcome(**measure(plant, steady=True)))
    aerated = plant.with_values({"zone.anaerobic.do": 2})
    assert "total_phosphorus" in limits.broken(Outcome(**measure(aerated, steady=True)))
