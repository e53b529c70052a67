"""Settlers, controllers, switches, back-mixing and bubbles against formulas, differences and SciPy."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import linalg

from stepfeed.models import load_model
from tanks_in_series import (
    Controller,
    FixedKla,
    HeldOxygen,
    IdealClarifier,
    Model,
    Output,
    Pumping,
    Reactor,
    Recycle,
    Series,
    Settler,
    Stream,
    Tank,
    Thermostat,
    Timer,
    Tracing,
    dynamic,
    reference,
)
from tanks_in_series.assembly import records
from tanks_in_series.compiled import continuation, layout
from tanks_in_series.equations import Equations
from tanks_in_series.steady import steady_state

SOLVERS = pytest.mark.parametrize("integrate", [dynamic.integrate, reference.integrate])
GASES = Model(
    {
        "name": "gases",
        "components": {"O": {"gas": "O2"}, "G": {"gas": "N2O"}, "C": {}},
        "parameters": {"uptake": {"value": 0.0}},
        "processes": {"breathing": {"rate": "uptake", "stoichiometry": {"O": -1, "C": 1}}},
    }
)
CLARIFIERS = pytest.mark.parametrize(
    "clarifier",
    [IdealClarifier(15.0), Settler(1500, 4), Settler(1500, 4, feed_composition=True), Settler(500, 3, 6, 3)],
)


def closed(tanks, uptake=0.0, **settings):
    stream = Stream(0.0, {}, np.eye(len(tanks))[0])
    return Reactor(GASES.with_parameters({"uptake": uptake}), tanks, [stream], oxygen_saturation=8.0, **settings)


def run(reactor, start, times, integrate):
    equations = Equations(reactor, 0, times[-1])
    return integrate(equations, equations.state_from(np.array(start, float)), np.array(times, float), rtol=1e-8)


def equipped(clarifier):
    mixed = Pumping(5000.0, 0.5)
    tanks = [
        Tank(3000.0, ras_share=0.8, backflow=mixed),
        Tank(2500.0, HeldOxygen(1.0), 0.2, backflow=mixed, air_per_kla=0.2),
        Tank(2500.0, HeldOxygen(Output("ammonium", 0.9)), backflow=mixed),
        Tank(1500.0, FixedKla(Output("oxygen", 1.3), 2.0), air_per_kla=0.2),
        Tank(1500.0, FixedKla(Output("oxygen"), 2.0)),
    ]
    controllers = {
        "ammonium": Controller(4, "S_NH4", 1.0, -0.5, 0.1, 0.05, 0.3, 4.0),
        "oxygen": Controller(4, "S_O2", Output("ammonium"), 25.0, 0.002, 0.001, 2.0, 400.0),
    }
    fed = {"S_NH4": 40.0, "S_ALK": 8.0, "S_S": 120.0, "X_S": 220.0, "X_I": 40.0}
    streams = [Stream(20000.0, fed, [1, 0, 0, 0, 0]), Stream(100.0, {"S_NH4": 900.0}, [0, 1, 0, 0, 0])]
    return Reactor(
        load_model("ni2015"),
        tanks,
        streams,
        ras=Pumping(ratio=1.0),
        waste=400.0,
        recycles=[Recycle(4, 0, Pumping(40000.0))],
        clarifier=clarifier,
        controllers=controllers,
        tracing=Tracing("S_N2O", ("hydroxylamine", "aob_denitrification", "heterotrophic")),
    )


@CLARIFIERS
def test_the_jacobian_matches_differences_and_the_sweep_solves_it(clarifier):
    equations, state, *_ = steady_state(equipped(clarifier))
    active = equations.active
    state = state * (1 + 1e-3 * np.random.default_rng(0).standard_normal(len(state)))
    exact = equations.jacobian(0.0, state).toarray()
    for column, entry in zip(exact.T, active, strict=True):
        equations.derivative(0.0, state)
        nudge = np.zeros_like(state)
        nudge[entry] = 1e-6 * (abs(state[entry]) + 1e-2)
        rise = equations.derivative(0.0, state + nudge) - equations.derivative(0.0, state - nudge)
        np.testing.assert_allclose(column, rise[active] / (2 * nudge[entry]), rtol=1e-3, atol=1e-4 * abs(column).max())

    expected = np.linalg.solve(np.eye(len(active)) / 0.01 - exact, equations.derivative(0.0, state)[active])
    moved = state.copy()
    continuation.settle(*equations.parts, records(layout.CLOCK, [{"step": 0.01, "atol": 1e-9}]), moved, 1)
    np.testing.assert_allclose((moved - state)[active], expected, rtol=1e-6, atol=1e-10)


@CLARIFIERS
def test_a_cascade_reaches_its_set_points_and_the_tags_pass_the_clarifier(clarifier):
    seen = steady_state(equipped(clarifier)).observed
    oxygen, ammonium = seen.concentrations[:, :2].T
    assert ammonium[4] == pytest.approx(1.0) or oxygen[4] == pytest.approx(4.0)
    assert oxygen[2] == pytest.approx(0.9 * oxygen[4])
    assert seen.kla[3] == pytest.approx(1.3 * seen.kla[4])
    assert seen.effluent[16:20].sum() == pytest.approx(seen.effluent[6], rel=1e-6)


@SOLVERS
def test_back_mixing_follows_its_matrix_exponential(integrate):
    tanks = [Tank(100.0, backflow=Pumping(300.0)), Tank(200.0, backflow=Pumping(100.0)), Tank(50.0)]
    exchange = np.array([[-3, 3, 0], [1.5, -2, 0.5], [0, 2, -2]])
    result = run(closed(tanks), [[0, 0, 1], [0, 0, 0], [0, 0, 0]], [0, 0.4], integrate)
    assert result.samples.concentrations[-1, :, 2] == pytest.approx(linalg.expm(0.4 * exchange)[:, 0], rel=1e-6)


def test_bubbles_strip_by_their_formula():
    reactor = closed([Tank(1000.0, FixedKla(150.0), air_per_kla=0.2)], temperature=25.0)
    seen = run(reactor, [8, 1, 0], [0, 0.01], dynamic.integrate).samples
    airflow, volatility = 0.2 * 150 / 1.024**5 * 1000, 1 / (2.4e-4 * 8.314463 * 298.15)
    approach = 1 - np.exp(-150 * np.sqrt(1.77 / 2.12) * 1000 / (volatility * airflow))
    assert -1000 * seen.transfer[0, 0, 1] == pytest.approx(airflow * volatility * (1 - 2.281e-4) * approach, rel=1e-6)


@SOLVERS
def test_a_timer_switches_exactly(integrate):
    reactor = closed([Tank(1.0, FixedKla(10.0), switch=Timer(0.013, 0.029, 0.005))], surface_kla=0.0)
    result = run(reactor, [0, 0, 0], [0, 0.1], integrate)
    assert result.means.running[0] == pytest.approx((2 * 0.013 + 0.011) / 0.1, abs=1e-12)
    assert result.samples.concentrations[-1, 0, 0] == pytest.approx(8 * (1 - np.exp(-0.37)), rel=1e-6)


@SOLVERS
def test_a_thermostat_switches_where_its_levels_are_crossed(integrate):
    # At an oxygen of 1, `room` falls from 8 by 20 a day. The air goes off when it reaches 2.
    rising = Model(
        {
            "name": "r",
            "components": {"O": {"gas": "O2"}, "room": {}},
            "processes": {"fill": {"rate": "20 * O", "stoichiometry": {"room": -1}}},
        }
    )
    tank = Tank(1.0, HeldOxygen(1.0, 0.0), switch=Thermostat(0, "room", 2.0, 5.0))
    reactor = replace(closed([tank], surface_kla=0.0), model=rising)
    result = run(reactor, [1, 8], [0, 0.35], integrate)
    assert result.means.running[0] * 0.35 == pytest.approx((8 - 2) / 20, rel=1e-7)


@SOLVERS
def test_an_integral_does_not_wind_up_at_a_limit(integrate):
    setpoint = Series(np.array([1.0, 1.0]), np.array([7.9, 2.0]))  # out of reach for a day
    loop = Controller(0, "O", setpoint, 25.0, 0.002, 0.001, 0.0, 200.0)
    reactor = closed([Tank(1.0, FixedKla(Output("do")))], 600.0, controllers={"do": loop})
    seen = run(reactor, [2, 0, 0], [0, 0.99, 1.01, 2], integrate).samples
    assert seen.concentrations[1, 0, 0] == pytest.approx(8 - 600 / 200)
    assert seen.kla[2, 0] < 150
    assert seen.kla[3, 0] == pytest.approx(600 / (8 - 2))
