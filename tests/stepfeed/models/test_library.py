"""The same checks for every model of the library. Each model has one test, so that only one worker compiles it."""

from dataclasses import replace

import numpy as np
import pytest

import stepfeed
from stepfeed.models import library_tables, load_model, model_names, part_names
from stepfeed.models.roles import PATHWAYS, components_with, gas_component
from stepfeed.simulation import solve
from tanks_in_series import (
    FixedKla,
    Flowsheet,
    HeldOxygen,
    IdealClarifier,
    Pumping,
    Series,
    Solver,
    Stream,
    Tank,
    Tracing,
    sludge_edges,
)
from tanks_in_series.network.equations import Equations
from tests.slopes import check_jacobian, shaken

# The COD of a gram of N follows from its oxidation state: each step above ammonium is 8/14 g of oxygen.
OXIDATION_STATES = {"S_NH4": -3, "S_NH2OH": -1, "S_N2": 0, "S_NOH": 1, "S_N2O": 1, "S_NO": 2, "S_NO2": 3, "S_NO3": 5}
SEWAGE = {"S_NH4": 40, "S_ALK": 8, "S_S": 100, "X_S": 150, "X_I": 30, "S_N2O": 0.02}
SEWAGE |= {"S_F": 60, "S_A": 40, "S_PO4": 8, "X_MeOH": 10, "X_PAO": 10, "X_PP": 2, "X_PHA": 1}
NITRIFIERS_FED = 10  # g COD/m3, so that every process runs even where a population could not keep itself


@pytest.mark.parametrize("name", model_names())
def test_model(name):
    model = load_model(name)
    check_balances(model)
    check_nothing_is_used_once_it_is_gone(model)
    reactor = small_plant(model)
    steady, equations = Solver(reactor).steady(), Equations(reactor)
    state = shaken(steady.state.values)
    equations.layout.in_tanks(state)[:] += 1e-4  # away from the kink at zero
    check_jacobian(equations, state, nudge=1e-4, least=0)
    slow = Solver(reactor, "scipy").steady()
    np.testing.assert_allclose(steady.observed.concentrations, slow.observed.concentrations, rtol=1e-4, atol=1e-7)
    check_a_shock_load(reactor, steady.state)
    if "+" in name:
        check_the_reference_plant(name)


def small_plant(model):
    fed = {name: value for name, value in SEWAGE.items() if name in model.components}
    fed |= {name: NITRIFIERS_FED for role in ("aob", "nob") for name in components_with(model, role)}
    n2o = gas_component(model, "N2O")
    return Flowsheet(
        model,
        [Tank(250), Tank(300, HeldOxygen(1.0)), Tank(300, FixedKla(150)), IdealClarifier()],
        [Stream(1000, fed, [0.8, 0.2, 0])],
        temperature=22,
        edges=sludge_edges(3, Pumping(ratio=1)),
        waste=30,
        tracing=Tracing(n2o, PATHWAYS) if n2o else None,
    )


def check_balances(model):
    names = list(model.components)
    for quantity in ("COD", "N", "P", "charge"):
        in_pools = [getattr(pool, quantity) for pool in model.document.pools.values()]
        terms = np.hstack([model.stoichiometry * model.content(quantity), model.pool_stoichiometry * in_pools])
        assert np.all(np.abs(terms.sum(axis=1)) <= 1e-9 * np.abs(terms).max(axis=1)), quantity
    for name in OXIDATION_STATES.keys() & names:
        # ASM1 keeps its rounded 4.57 and 2.86, and its S_NO is nitrate.
        if model.name != "asm1":
            assert model.content("COD")[names.index(name)] == pytest.approx(-(OXIDATION_STATES[name] + 3) * 8 / 14)
        assert model.content("N")[names.index(name)] == 1


def check_nothing_is_used_once_it_is_gone(model):
    """Tank i lacks component i. The models that stand alone take ammonium for growth without a switch, as published."""
    count, n2o = len(model.components), gas_component(model, "N2O")
    tanks = [Tank(1.0)] * count
    tracing = Tracing(n2o, PATHWAYS) if n2o else None
    solver = Solver(Flowsheet(model, tanks, [Stream(1.0, {})], tracing=tracing))
    rates = solver.observe(solver.filled(1 - np.eye(count))).rates
    assert rates.min() >= 0
    for (name, component), made in zip(model.components.items(), np.diag(rates @ model.stoichiometry), strict=True):
        if not component.signed and (name != "S_NH4" or "+" in model.name):
            assert made > -1e-12, name


def check_a_shock_load(reactor, state):
    """Three times the flow within two hours: the solvers agree, nothing goes negative, and N2O's origins add up."""
    flow = Series(np.array([0, 0.08, 0.16, 0.25]), np.array([1000.0, 3000, 500, 1000]))
    reactor = replace(reactor, streams=[replace(reactor.streams[0], flow=flow)])
    times = np.linspace(0, 0.25, 13)
    ours, theirs = (Solver(reactor, method).advance(state, times, rtol=1e-6).samples for method in ("fast", "scipy"))
    fast, slow = (np.concatenate([one.concentrations, one.tags], axis=-1) for one in (ours, theirs))
    np.testing.assert_allclose(fast, slow, rtol=1e-3, atol=1e-6)
    components = reactor.model.components
    unsigned = [column for column, component in enumerate(components.values()) if not component.signed]
    assert fast[..., unsigned].min() > -1e-9
    if reactor.tracing:
        n2o = fast[..., list(components).index(reactor.tracing.component)]
        tags = fast[..., len(components) : len(components) + len(PATHWAYS) + 1]
        np.testing.assert_allclose(tags.sum(axis=-1), n2o, rtol=1e-6, atol=1e-9)
        pathways = {process.pathway for process in reactor.model.processes.values()}
        assert [tags[..., i].max() > 1e-12 for i in range(len(PATHWAYS))] == [name in pathways for name in PATHWAYS]


def check_the_reference_plant(name):
    record = solve(stepfeed.load("reference").with_values({"model.name": name}), steady=True)
    result, said = record.to_dataset(), " ".join(record.warnings)
    assert max(result.nitrogen_balance_error, result.cod_balance_error) < 1e-6
    for population in ("AOB", "NOB"):
        assert (f"{population} wash out" in said) == bool(result[f"X_{population}"].max() < 1)


def test_there_are_27_pairings():
    assert part_names("aob") == ["A", "A1", "B", "B1", "C", "D", "E", "F", "pocquet"]
    assert part_names("heterotrophs") == ["G", "G3", "H"]


def test_every_parameter_has_its_unit_and_source():
    for name in model_names():
        for key, parameter in load_model(name).parameters.items():
            assert parameter.unit and parameter.source, (name, key)
            assert parameter.basis != "assumed" or parameter.source.startswith("ours"), (name, key)


def test_g3_is_the_heterotrophs_of_ni2015():
    whole, part = library_tables("ni2015"), library_tables("heterotrophs", "G3")
    for section in ("parameters", "definitions", "processes"):
        assert part[section] == {key: whole[section][key] for key in part[section]}
