"""The steady state that a seeded plant settles to."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tanks_in_series.assembly import records
from tanks_in_series.compiled import continuation, layout, rosenbrock
from tanks_in_series.dynamic import integrate
from tanks_in_series.equations import Equations
from tanks_in_series.errors import SolverError
from tanks_in_series.reactor import Reactor
from tanks_in_series.signals import Floats

WASHED_OUT = 1e-3  # g/m3
_FIRST_STEP = 1e-3  # d
_ITERATIONS = 400
_SPANS = (1.0, 10.0, 100.0, 1000.0, 10000.0)  # d that the plant is run for, in turn, when continuation fails

Settler = Callable[[Equations, Floats, bool], Floats]


class UnreachableSludgeAge(SolverError):
    """No waste flow between nothing and the whole inflow gives the sludge age that was asked for."""


class Steady(NamedTuple):
    """A steady state, and the waste flow (m3/d) that it has."""

    equations: Equations
    state: Floats
    observed: layout.Observed
    waste: float


def steady_state(reactor: Reactor, settle: Settler | None = None) -> Steady:
    """The steady state of a reactor with constant inputs. It needs no guess.

    `settle(equations, state, near)` replaces the method that moves a state to a root.
    """
    equations = Equations(reactor)
    method = settle or _settle
    waste_at = int(equations.system.chain["waste_at"][0])
    if reactor.sludge_age is None:
        state = _stable_root(equations, seeded(equations), False, method)
    else:
        state = _hold_sludge_age(equations, reactor.sludge_age, waste_at, method)
    equations.derivative(0.0, state)
    observed = equations.split(equations.system.observed.copy())
    return Steady(equations, state, observed, float(equations.system.inputs[waste_at]))


def at_waste(reactor: Reactor, steady: Steady) -> Reactor:
    """The reactor with its sludge age, if it has one, turned into the waste flow that gave it."""
    return reactor if reactor.sludge_age is None else replace(reactor, waste=steady.waste, sludge_age=None)


def seeded(equations: Equations) -> Floats:
    """Tanks of sludge from a working plant, in dilute influent."""
    reactor = equations.reactor
    fed = reactor.streams[0].concentrations
    row = [
        component.seed or float(fed.get(name, 0.0)) * (1.0 if component.particulate else 0.1)  # type: ignore[arg-type]
        for name, component in reactor.model.components.items()
    ]
    return equations.state_from(np.array(row))


def solids_weights(equations: Equations) -> Floats:
    """The particulate COD in a unit of each column of a tank's row."""
    model = equations.reactor.model
    weights = np.zeros(equations.seen.effluent.shape)
    weights[: len(model.components)] = model.content("COD") * [c.particulate for c in model.components.values()]
    return weights


def _settle(equations: Equations, state: Floats, near: bool) -> Floats:
    for span in (0.0, *_SPANS):
        if span:
            equations.system.times[-1] = span
            state = integrate(equations, state, np.array([0.0, span]), rtol=1e-3).state
        trial = state.copy()
        first_step = 1e3 if near and not span else _FIRST_STEP
        clock = records(layout.CLOCK, [{"step": first_step, "rtol": 1e-7, "atol": 1e-10}])
        if continuation.settle(*equations.parts, clock, trial, _ITERATIONS):
            return trial
    raise SolverError(
        f"No steady state was found: after {sum(_SPANS):.0f} days {equations.place_of(clock['worst'][0])} "
        "still changes. Check that solids can leave the plant, and that water flows through every tank."
    )


def _stable_root(equations: Equations, state: Floats, near: bool, settle: Settler) -> Floats:
    """A washed-out population is always a root. Where it could grow back, seed it again."""
    components = equations.reactor.model.components.values()
    seeds = {column: component.seed for column, component in enumerate(components) if component.seed}
    state = settle(equations, state, near)
    for attempt in range(2 * len(seeds)):
        tanks = equations.in_tanks(state)
        missing = [c for c in seeds if tanks[:, c].max() < WASHED_OUT and _could_grow(equations, state, c)]
        if not missing:
            break
        tanks[:, missing] = [seeds[column] / 10**attempt for column in missing]
        state = settle(equations, state, False)
    return state


def _could_grow(equations: Equations, state: Floats, column: int) -> bool:
    """A trace of the population dies out exactly when a steady trickle of it gives a positive steady state."""
    own = slice(column, len(equations.system.tanks) * len(equations.components), len(equations.components))
    spread = equations.jacobian(0.0, state)[own, own].toarray()
    try:
        return bool(np.linalg.solve(-spread, np.ones(len(spread))).min() < 0)
    except np.linalg.LinAlgError:
        return False


def _hold_sludge_age(equations: Equations, target: float, waste_at: int, settle: Settler) -> Floats:
    """Secant steps on the share of the last tank's outflow of solids that is wasted, which 1/age is nearly linear in."""
    system, seen = equations.system, equations.seen
    state, weights, volumes = seeded(equations), solids_weights(equations), system.tanks["volume"]
    equations.derivative(0.0, state)
    inflow, ras = seen.flows[: layout.EFFLUENT].sum(), seen.flows[layout.RAS]
    if ras <= 0:
        raise UnreachableSludgeAge("Without return sludge, no waste flow can set the sludge age.")
    most = inflow / (inflow + ras)
    share = min(volumes.sum() / target / (inflow + ras), most)
    last = None
    for _ in range(40):
        system.inputs[waste_at] = ras * share / (1 - share)
        state = _stable_root(equations, state, last is not None, settle)
        equations.derivative(0.0, state)
        held = volumes @ seen.concentrations @ weights
        if held <= WASHED_OUT * 1e-3 * volumes.sum():
            return state  # with no solids, any waste flow will do
        turnover = (seen.loads[layout.EFFLUENT] + seen.loads[layout.WASTE]) @ weights / held
        if abs(turnover * target - 1) < 1e-8:
            return state
        if (share == most and turnover * target < 1) or (share == 0 and turnover * target > 1):
            break
        slope = (turnover - last[1]) / (share - last[0]) if last and share != last[0] else 0
        last = share, turnover
        share = min(
            max(share + (1 / target - turnover) / (slope if slope > 0 else turnover / (share or most)), 0), most
        )
    raise UnreachableSludgeAge(
        f"No waste flow gives a sludge age of {target:g} d: {system.inputs[waste_at]:.0f} m3/d gives {1 / turnover:.3g} d."
    )


def compile_solvers(reactor: Reactor) -> None:
    """Compile or load all that solving the reactor needs, without solving it."""
    equations = Equations(reactor)
    state, clock = np.zeros(equations.size), records(layout.CLOCK, [{}])
    equations.derivative(0.0, state)
    continuation.settle(*equations.parts, clock, state, 0)
    rosenbrock.advance(*equations.parts, clock, state, state, equations.work, equations.work, 0)
