"""A quick part of benchmarks/random_plants.py, and the plants in which it found faults."""

import runpy
import tempfile
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import stepfeed
from stepfeed.simulation import solve
from stepfeed.simulation.plant.flowsheet import flowsheet_of
from tanks_in_series.network.equations import Equations
from tanks_in_series.solvers import dynamic, steady

plants = SimpleNamespace(**runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "random_plants.py")))
seeds = st.integers(0, 10**6)
quick = settings(derandomize=True, database=None, deadline=None)


def solved(seed):
    """A small plant and its steady state, or None if it is refused for a cause that it truly has."""
    with tempfile.TemporaryDirectory() as folder:
        path = plants.write_plant(seed, Path(folder), most_tanks=12, models=["asm1"])
        try:
            plant = stepfeed.load(path)
        except stepfeed.InputError as error:
            assert error.key == "bypass.above" or "flow = 0.0\n" in path.read_text(encoding="utf-8")
            return None
        try:
            return plant, solve(plant, steady=True)
        except stepfeed.InputError as error:
            assert error.key == "wastage.srt" and "effluent carries off" in error.cause
            longest = solve(plant.with_values({"wastage.flow": 1e-3}), steady=True).variables["sludge_age"].values
            assert longest < plant.spec.wastage.srt
            return None


@settings(quick, max_examples=80)
@given(seeds)
def test_results_are_balanced_finite_and_not_negative(seed):
    if found := solved(seed):
        assert plants.faults(*found, "steady") == []
        assert plants.faults(found[0], solve(found[0], steady=False), "run") == []


@settings(quick, max_examples=30)
@given(seeds)
def test_the_steady_state_is_where_a_seeded_plant_ends_up(seed):
    if (found := solved(seed)) and not found[0].cycle:
        assert plants.against_long_run(*found) < plants.AGREEMENT["steady against a long run"]


@settings(quick, max_examples=5)
@given(seeds)
def test_the_reference_solver_agrees(seed):
    if (found := solved(seed)) and not found[0].cycle:
        assert plants.against_scipy(*found, "steady") < plants.AGREEMENT["steady against SciPy"]
        run = solve(found[0], steady=False)
        assert plants.against_scipy(found[0], run, "run") < plants.AGREEMENT["run against SciPy"]


@pytest.fixture
def plant_of(tmp_path):
    return lambda seed, values: stepfeed.load(plants.write_plant(seed, tmp_path, lanes=False, more=False)).with_values(
        values
    )


@pytest.mark.parametrize(
    ("seed", "values", "fault"),
    [(61, {}, "unbalanced"), (387, {}, "unbalanced"), (526, {"wastage.srt": 19.7}, "S_O2 is negative")],
    ids=["the flow stops", "air switched by ammonium", "the air stops"],
)
def test_the_usual_tolerance_is_tightened_where_it_fails_but_a_given_one_is_kept(plant_of, seed, values, fault):
    plant = plant_of(seed, values)
    fixed = solve(plant.with_values({"run.rtol": dynamic.RTOL}), steady=False)
    assert fault in plants.faults(plant, fixed, "run")[0]
    assert "smaller run.rtol" in " ".join(fixed.warnings)
    assert plants.faults(plant, solve(plant, steady=False), "run") == []


@pytest.mark.parametrize("age", [32.7, 32.8])
def test_a_sludge_age_is_found_where_the_settler_fills(plant_of, age):
    found = solve(plant_of(1086, {"wastage.srt": age}), steady=True)
    assert found.variables["sludge_age"].values == pytest.approx(age, rel=1e-6)


def test_controllers_in_cascade_do_not_throw_the_search_onto_washout(plant_of):
    plant = plant_of(1_000_000, {})
    found = solve(plant, steady=True)
    assert found.variables["S_NH4"].values[-1] == pytest.approx(plant.value("controller.2.setpoint"), rel=1e-6)
    assert plants.imbalance(found) < 1e-9


def test_an_overloaded_settler_is_named_when_it_bars_a_sludge_age(plant_of):
    with pytest.raises(stepfeed.InputError, match=r"effluent carries off .* larger clarifier\.area"):
        solve(plant_of(37, {}), steady=True)


@pytest.mark.parametrize(
    ("seed", "values"), [(344, {"wastage.flow": 11.841}), (380, {})], ids=["a full settler", "a trace at zero"]
)
def test_the_search_for_a_steady_state_survives_a_rough_run_that_goes_astray(plant_of, monkeypatch, seed, values):
    def impatient(*arguments, most_steps=5000, **settings):
        return dynamic.integrate(*arguments, most_steps=most_steps, **settings)

    monkeypatch.setattr(steady, "integrate", impatient)
    plant = plant_of(seed, values)
    assert plants.faults(plant, solve(plant, steady=True), "steady") == []


def test_a_run_gives_up_after_its_most_steps(plant_of):
    equations = Equations(flowsheet_of(plant_of(380, {})))
    with pytest.raises(stepfeed.SolverError, match="stalled"):
        dynamic.integrate(equations, steady.seeded(equations), np.array([0.0, 1.0]), most_steps=3)


@pytest.mark.parametrize("seed", [426, 592, 5228, 5816, 8921])
def test_a_plant_with_few_nitrifiers_has_the_same_steady_state_from_any_start(seed, tmp_path):
    """Each has a second steady state, with another emission, and no fold within a small change."""
    assert plants.against_cold_start(stepfeed.load(plants.write_plant(seed, tmp_path))) < 1e-4
