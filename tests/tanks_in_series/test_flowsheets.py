"""Flowsheets of any shape: their Jacobian, their balances, their ports, and what is refused."""

import numpy as np
import pytest

from stepfeed.models import load_model
from tanks_in_series import (
    Controller,
    Edge,
    FixedKla,
    Flowsheet,
    HeldOxygen,
    IdealClarifier,
    Output,
    Pumping,
    Settler,
    Solver,
    Stream,
    Tank,
    Tracing,
    sludge_edges,
)
from tanks_in_series.arrays import Node
from tanks_in_series.native.records import records
from tanks_in_series.network.equations import Equations
from tests.slopes import check_jacobian, check_sweep, shaken

SEWAGE = Stream(20000.0, {"S_NH4": 40.0, "S_ALK": 8.0, "S_S": 120.0, "X_S": 220.0, "X_I": 40.0})


def flowsheet(units, edges, streams=(SEWAGE,)):
    tracing = Tracing("S_N2O", ("hydroxylamine", "aob_denitrification", "heterotrophic"))
    return Flowsheet(load_model("ni2015"), units, streams, edges, waste=300.0, tracing=tracing)


def random_lanes(seed):
    """A shared tank, then lanes with their own air, recycles, back-mixing and crossings, then a clarifier."""
    rng = np.random.default_rng(seed)
    lengths = rng.integers(2, 5, rng.integers(2, 4))
    firsts, count = (1 + np.cumsum([0, *lengths[:-1]])).tolist(), int(1 + lengths.sum())
    units, controllers = [Tank(1500.0)], []
    edges = [
        Edge(0, first, share=share) for first, share in zip(firsts, rng.dirichlet([20] * len(firsts)), strict=True)
    ]
    for first, length in zip(firsts, lengths.tolist(), strict=True):
        last, volume = first + length - 1, 14000 / len(firsts) / length
        air = [HeldOxygen(rng.uniform(1, 2.5)), FixedKla(rng.uniform(150, 250)), FixedKla(Output(f"{first}"), 2.0)]
        air = air[rng.integers(3)]
        units += [Tank(volume), *[Tank(volume, air, air_per_kla=rng.choice([0, 0.2]))] * (length - 1)]
        if isinstance(getattr(air, "kla", None), Output):
            controllers.append(Controller(f"{first}", last, "S_O2", 2.0, 25.0, 0.002, 0.001, 2.0, 600.0))
        edges += [Edge(last, count), Edge(last, first, Pumping(ratio=rng.uniform(0, 1.5)))]
        edges += [Edge(tank + 1, tank, Pumping(4000.0)) for tank in range(first, last) if rng.random() < 0.4]
    edges += [Edge(*rng.integers(count, size=2).tolist(), Pumping(rng.uniform(0, 1500))) for _ in range(3)]
    clarifier = [IdealClarifier(10.0), Settler(1500, 4, 5, 2), Settler(1500, 4, 5, 2, feed_composition=True)][seed % 3]
    edges += sludge_edges(count, Pumping(ratio=1.0), 0.7 * np.eye(count)[0] + 0.3 * rng.dirichlet([1] * count))
    reject = Stream(100.0, {"S_NH4": 900.0}, np.eye(count)[rng.integers(count)])
    return flowsheet([*units, clarifier, *controllers], edges, [SEWAGE, reject])


@pytest.mark.parametrize("seed", range(9))
def test_random_lanes_balance_and_their_jacobian_matches_differences(seed):
    given = random_lanes(seed)
    steady, equations = Solver(given).steady(), Equations(given)
    observed = steady.observed
    assert observed.effluent.flow + observed.waste.flow == pytest.approx(20100, rel=1e-12)
    for content in map(given.model.content, ("N", "COD")):
        gases = content[[observed.components.index(name) for name in observed.gases]]
        left = (observed.effluent.load + observed.waste.load) @ content - equations.volumes @ observed.transfer @ gases
        assert left == pytest.approx(observed.fed.load.sum(axis=0) @ content, rel=1e-7)
    state = shaken(steady.state.values, 1e-3)
    check_jacobian(equations, state, nudge=1e-6, least=1e-2, rtol=1e-3)
    check_sweep(equations, state)


def test_only_a_backward_edge_needs_ports_and_one_source_needs_one_set():
    def ports(*edges):
        return len(Equations(flowsheet([Tank(1.0)] * 6, edges)).linear.port_sets)

    pumped = Pumping(10.0)
    assert ports(Edge(0, 3, pumped), Edge(1, 5, pumped), Edge(2, 4, pumped)) == 0
    assert ports(Edge(4, 0, pumped), Edge(4, 1, pumped), Edge(0, 3, pumped)) == 1
    assert ports(Edge(4, 0, pumped), Edge(5, 1, pumped)) == 2


def test_two_clarifiers_in_a_row_are_solved_exactly():
    units = [Tank(6000.0, HeldOxygen(2.0)), Settler(1500, 4, 5, 2), Tank(500.0), IdealClarifier(2.0)]
    edges = [
        *sludge_edges(1, Pumping(ratio=1.0)),
        Edge(3, 0, Pumping(200.0), underflow=True),
        Edge(2, 1, Pumping(50.0)),
    ]
    given = flowsheet(units, edges)
    equations, state = Equations(given), shaken(Solver(given).steady().state.values, 1e-3)
    check_jacobian(equations, state, nudge=1e-6, least=1e-2, rtol=1e-3)
    check_sweep(equations, state)


def test_too_little_room_for_slopes_is_an_error(monkeypatch):
    monkeypatch.setattr(IdealClarifier, "room", lambda *_: 3)
    with pytest.raises(IndexError, match=r"underflow of the clarifier .* finds no room"):
        Solver(flowsheet([Tank(5000.0), IdealClarifier()], sludge_edges(1, Pumping(ratio=1.0)))).steady()


def test_a_slope_by_something_later_is_an_error():
    early = Controller("early", 1, "S_O2", 2.0, 25.0, 0.002, 0.001, 2.0, 600.0)
    with pytest.raises(IndexError, match=r"S_O2 in tank 1 is out of order"):
        Solver(flowsheet([early, Tank(5000.0)], [])).steady()


def test_a_misspelt_or_missing_field_is_an_error():
    with pytest.raises(TypeError, match="unexpected keyword argument 'inlett'"):
        Node(inlett=1)
    with pytest.raises(TypeError, match="missing"):
        Node(inlet=1)
    with pytest.raises(TypeError, match=r"Tank\.aeration must be an int, a bool or a float"):
        records(Tank, [])


@pytest.mark.parametrize(
    ("edge", "words"),
    [
        (Edge(1, 0), "must be pumped"),
        (Edge(0, 1, share=0.5), "add up to 0.5"),
        (Edge(0, 7), "holds no water"),
        (Edge(0, 1, Pumping(1.0), underflow=True), "holds no water"),
        (Edge(2, 2, Pumping(1.0), underflow=True), "must pass a tank"),
    ],
)
def test_impossible_edges_are_refused(edge, words):
    with pytest.raises(ValueError, match=words):
        Equations(flowsheet([Tank(1.0), Tank(1.0), IdealClarifier()], [edge]))
