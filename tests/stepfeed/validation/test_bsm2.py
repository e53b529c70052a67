"""BSM2's units, alone and connected, against Lund University's steady state (tests/checks/bsm2_*.csv)."""

import json
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import stepfeed
from stepfeed.models.digestion import adm1, interface
from stepfeed.simulation.plant.flowsheet import flowsheet_of
from stepfeed.validation import bsm2
from tanks_in_series import Digester, Edge, FixedKla, Flowsheet, Model, Solver, Stream, Tank
from tanks_in_series.model.digestion import Digestion
from tanks_in_series.model.interface import Interface, contents_of

CHECKS = Path(__file__).parents[2] / "checks"
NAMES = "S_I S_S X_I X_S X_H X_AOB X_P S_O2 S_NO3 S_NH4 S_ND X_ND S_ALK".split()  # noqa: SIM905
STREAMS = pd.read_csv(CHECKS / "bsm2_steady_streams.csv", index_col=0).set_axis([*NAMES, "TSS", "Q"], axis=1)
DIGESTER = pd.read_csv(CHECKS / "bsm2_digester.csv", index_col=0)
ADM1 = [name for name in adm1().components if name != "X_mineral"]  # in the order of the published table
SCALE = np.array([14_000 if name == "S_IN" else 1000 for name in ADM1])
OURS = {"primary_effluent": "primary_overflow", "disposed_sludge": "cake"}


@pytest.fixture(scope="module")
def plant():
    return stepfeed.load("bsm2")


def assert_stream(water, name, model):
    found = dict(zip(model.components, water.load / water.flow, strict=True))
    found |= {"TSS": water.load @ model.solids / water.flow, "Q": water.flow}
    expected = STREAMS.loc[OURS.get(name, name)]
    assert [found[key] for key in expected.index] == pytest.approx(list(expected), rel=1e-4), name


def alone(model, unit, feed, flow, edges):
    """The unit behind a tank in which nothing happens."""
    units, stream = [Tank(1.0, FixedKla(0.0)), unit], Stream(flow, feed)
    return Solver(Flowsheet(model, units, [stream], edges, constant=list(model.components))).steady()


def digester_contents(steady):
    return np.delete(steady.state.named()["digester.contents"], list(adm1().components).index("X_mineral")) / SCALE


def test_the_connected_plant_has_every_published_stream(plant):
    steady = Solver(flowsheet_of(plant)).steady()
    observed = steady.observed
    for name, water in {**observed.metered, "effluent": observed.effluent, "return_sludge": observed.ras}.items():
        if name != "bypass":
            assert_stream(water, name, plant.model)
    for number, tank in enumerate(observed.concentrations, 1):
        found = dict(zip(plant.model.components, tank, strict=True))
        assert [found[name] for name in NAMES] == pytest.approx(list(STREAMS.loc[f"tank_{number}", NAMES]), rel=1e-4)
    assert digester_contents(steady) == pytest.approx(list(DIGESTER.bsm2_steady[:29]), rel=1e-4, abs=1e-12)
    layers = [14.3255, 20.8756, 34.2948, 81.0276, *[423.2035] * 4, 3710.5517, 7348.2757]
    assert observed.layers == pytest.approx(layers, rel=1e-4)


def test_the_primary_clarifier_alone(plant):
    parts = STREAMS.loc[["influent", "thickener_overflow", "reject_water"]]
    feed = parts[NAMES].mul(parts.Q, axis=0).sum() / parts.Q.sum()
    edges = [
        Edge(1, None, share=0.993, meters=("primary_effluent",)),
        Edge(1, None, share=0.007, underflow=True, meters=("primary_sludge",)),
    ]
    metered = alone(plant.model, plant.whole.primary, dict(feed), parts.Q.sum(), edges).observed.metered
    for name, water in metered.items():
        assert_stream(water, name, plant.model)


@pytest.mark.parametrize(
    ("unit", "feed", "flow", "liquor", "sludge"),
    [
        ("thickener", "return_sludge", 300, "thickener_overflow", "thickened_sludge"),
        ("dewatering", "digested_sludge", 178.4674, "reject_water", "cake"),
    ],
)
def test_a_separator_alone(plant, unit, feed, flow, liquor, sludge):
    edges = [Edge(1, None, meters=(liquor,)), Edge(1, None, "drawn", underflow=True, meters=(sludge,))]
    steady = alone(plant.model, getattr(plant.whole, unit), dict(STREAMS.loc[feed, NAMES]), flow, edges)
    for name in (liquor, sludge):
        assert_stream(steady.observed.metered[name], name, plant.model)


def test_the_digester_alone_with_its_interfaces(plant):
    feed, edges = STREAMS.loc["digester_feed"], [Edge(1, None, meters=("digested_sludge",))]
    steady = alone(plant.model, plant.whole.digester, dict(feed[NAMES]), feed.Q, edges)
    assert_stream(steady.observed.metered["digested_sludge"], "digested_sludge", plant.model)
    assert digester_contents(steady) == pytest.approx(list(DIGESTER.bsm2_steady[:29]), rel=1e-4, abs=1e-12)
    assert steady.observed.reports["pH"] == pytest.approx(7.2631, abs=5e-5)


def test_adm1_matches_the_stand_alone_case_of_rosen_and_jeppsson():
    liquids = {name: contents for name, contents in contents_of(adm1()).items() if not name.startswith("S_gas")}
    water = {f"{name}_fed": {"COD": cod, "N": nitrogen} for name, (cod, nitrogen, _) in liquids.items()}
    model = Model({"name": "feed", "components": water})
    unchanged = Interface(
        feed=[{"uses": {f"{name}_fed": 1}, "makes": {name: 1}} for name in liquids],
        product=[{"uses": {name: 1}, "makes": {f"{name}_fed": 1}} for name in liquids],
        start=interface().start,
        reports={"pH": "pH"},
    )
    digester = Digester(Digestion(adm1(), unchanged, contents_of(model)), 3400.0, 300.0)
    feed = {f"{name}_fed": value for name, value in zip(ADM1, DIGESTER.standalone_feed[:26] * SCALE[:26], strict=False)}
    steady = alone(model, digester, feed, 170.0, [])
    assert digester_contents(steady) == pytest.approx(list(DIGESTER.standalone_steady[:29]), rel=1e-5)
    assert steady.observed.reports["pH"] == pytest.approx(7.46553777, rel=1e-5)


def test_the_neutral_sign_of_the_feeds_ions_keeps_the_alkalinity(plant):
    """Derived apart from this code: the same feed then gives pH 7.326, 2660 m3/d of gas and 108.3 mol/m3."""
    digester, feed = plant.with_values({"digester.parameter_set": None}).whole.digester, STREAMS.loc["digester_feed"]
    observed = alone(plant.model, digester, dict(feed[NAMES]), feed.Q, []).observed
    alkalinity = observed.outlet[list(plant.model.components).index("S_ALK")]
    assert (observed.reports["pH"], observed.reports["biogas"], alkalinity) == pytest.approx((7.326, 2660, 108.3), 5e-4)


def test_the_case_runs_its_steady_state_without_the_influent():
    table = stepfeed.validate("bsm2")
    assert list(table.verdict) == ["agrees"] * len(bsm2.PUBLISHED) and "pip download" in table.note[0]


def test_the_benchmarks_do_control_holds_tank_4(plant):
    result = stepfeed.steady_state(bsm2.with_do_control(plant))
    kla = result.kla.values
    assert result.S_O2.values[3] == pytest.approx(2) and kla[2:] == pytest.approx([kla[3], kla[3], kla[3] / 2])
    assert "digester.contents" in json.loads(result.final_state)


def test_the_influent_is_found_in_its_wheel_and_a_short_one_is_refused(tmp_path):
    rows = "".join(f"{day},30,60,90,360,50,0,0,0,0,24,5,16,7,380,{20000 + day},15,0,0,0,0,0\n" for day in range(9))
    with zipfile.ZipFile(tmp_path / "bsm2_python-0.0.16-py3-none-any.whl", "w") as wheel:
        wheel.writestr(f"bsm2_python/data/{bsm2.INFLUENT}", rows)
    with pytest.raises(stepfeed.InputError, match="runs from day 0 to day 8"):
        stepfeed.validate("bsm2", data=tmp_path)
