"""The mass balances of the tanks, and their Jacobian."""

from tanks_in_series.compiled.aeration import aerate, linearise_aeration
from tanks_in_series.compiled.clarifier import linearise_clarifier, observe_clarifier, separate
from tanks_in_series.compiled.control import control, linearise_control
from tanks_in_series.compiled.inputs import set_time
from tanks_in_series.compiled.jit import entry, inner
from tanks_in_series.compiled.lanes import Pointer, add_scaled, at, call_kernel, clear, combine, set_scaled
from tanks_in_series.compiled.layout import (
    COUPLED,
    EFFLUENT,
    GATHERED,
    RAS,
    SPREAD,
    WASTE,
    Array,
    Linear,
    Observed,
    System,
)
from tanks_in_series.compiled.linear import gather, spread
from tanks_in_series.compiled.references import by_reference


@inner
def _run_kernel(system: System, address: int, state: Pointer, result: Pointer) -> None:
    chain = system.chain[0]
    conditions = at(system.inputs, chain.conditions_at)
    arguments = (
        len(system.tanks),
        chain.width,
        state,
        at(system.corrected, 0),
        conditions,
        at(system.pools, 0),
        result,
    )
    call_kernel(address, arguments)


@inner
def derivative(system: System, seen: Observed, state: Pointer, change: Pointer) -> None:
    """The state's rate of change, under the inputs that were last set."""
    chain, tanks = system.chain[0], system.tanks
    width, processes = chain.width, chain.processes
    _run_kernel(system, chain.rates_kernel, state, at(seen.rates, 0))
    separate(system, seen, state, change)
    control(system, state, change)
    for i in range(len(tanks)):
        tank, own = tanks[i], at(change, i * width)
        combine(own, at(seen.rates, i * processes), at(system.stoichiometry, 0), processes, width)
        add_scaled(own, -tank.outflow, at(state, i * width), width)
        if i > 0:
            add_scaled(own, tank.from_upstream, at(state, (i - 1) * width), width)
        if tank.from_downstream != 0:
            add_scaled(own, tank.from_downstream, at(state, (i + 1) * width), width)
        if tank.returned != 0:
            add_scaled(own, tank.returned, at(system.underflow, 0), width)
        for s in range(len(system.streams)):
            if system.shares[s, i] != 0:
                fed = at(system.inputs, system.streams[s].concentrations_at)
                add_scaled(own, system.shares[s, i] * seen.flows[s] / tank.volume, fed, width)
    for k in range(1, len(system.loops)):
        loop = system.loops[k]
        dilution = loop.flow / tanks[loop.target].volume
        add_scaled(at(change, loop.target * width), dilution, at(state, loop.source * width), width)
    aerate(system, seen, state, change)


@inner
def observe(system: System, seen: Observed, segment: int, time: float, state: Pointer, change: Pointer) -> None:
    """The derivative at `time`, with everything in `seen` brought up to date."""
    set_time(system, seen, segment, time)
    derivative(system, seen, state, change)
    observe_clarifier(system, seen, state)
    width, streams = system.chain[0].width, len(seen.flows)
    set_scaled(at(seen.concentrations, 0), 1.0, state, seen.concentrations.size)
    for s in range(len(system.streams)):
        fed = at(system.inputs, system.streams[s].concentrations_at)
        set_scaled(at(seen.loads, s * width), seen.flows[s], fed, width)
    set_scaled(at(seen.loads, (streams + EFFLUENT) * width), seen.flows[EFFLUENT], at(seen.effluent, 0), width)
    for s in (WASTE, RAS):
        set_scaled(at(seen.loads, (streams + s) * width), seen.flows[s], at(system.underflow, 0), width)


@inner
def linearise(system: System, seen: Observed, linear: Linear, state: Pointer) -> None:
    """The Jacobian at the state whose derivative was last taken.

    Rates are level below zero, but a concentration that strays there keeps its slope from just above, which damps
    the next step. BDF's Newton iteration needs the true slope instead, and asks for `level_below_zero`.
    """
    chain, tanks = system.chain[0], system.tanks
    width, components = chain.width, chain.components
    _run_kernel(system, chain.slopes_kernel, state, at(linear.slopes, 0))
    clear(at(linear.blocks, 0), linear.blocks.size)
    for i in range(len(tanks)):
        block = at(linear.blocks, i * components * width)
        linear.lower[i], linear.upper[i] = tanks[i].from_upstream, tanks[i].from_downstream
        for c in range(components):
            block[c * (width + 1)] = -tanks[i].outflow
    for s in range(len(linear.slope_places)):
        place = linear.slope_places[s]
        coefficients = at(system.stoichiometry, place.process * width)
        everywhere = system.components[place.component].signed or not chain.level_below_zero
        for i in range(len(tanks)):
            if everywhere or state[i * width + place.component] >= 0:
                row = at(linear.blocks, (i * components + place.component) * width)
                add_scaled(row, linear.slopes[i, s], coefficients, width)

    linear.counts[GATHERED] = linear.counts[SPREAD] = linear.counts[COUPLED] = 0
    linearise_aeration(system, seen, linear, state)
    linearise_clarifier(system, seen, linear, state)
    linearise_control(system, linear)
    for i in range(len(tanks)):
        if tanks[i].ras_share != 0:
            _spread_inflow(system, linear, 0, i, tanks[i].returned)
    for k in range(1, len(system.loops)):
        loop = system.loops[k]
        for c in range(components):
            gather(linear, k * components + c, loop.source * width + c, 1.0)
        _spread_inflow(system, linear, k * components, loop.target, loop.flow / tanks[loop.target].volume)


@inner
def _spread_inflow(system: System, linear: Linear, first_port: int, tank: int, dilution: float) -> None:
    chain = system.chain[0]
    for c in range(chain.components):
        spread(linear, first_port + c, tank * chain.width + c, dilution)
        if linear.held[tank, c] != 0:
            spread(linear, first_port + chain.oxygen, tank * chain.width + c, dilution * linear.held[tank, c])


@entry
def evaluate(
    system: System, seen: Observed, linear: Linear, segment: int, time: float, state: Array, change: Array, both: bool
) -> None:
    """Fill `change` and `seen`, and with `both` the Jacobian too."""
    system, seen, linear = by_reference(system), by_reference(seen), by_reference(linear)
    observe(system, seen, segment, time, at(state, 0), at(change, 0))
    if both:
        linearise(system, seen, linear, at(state, 0))
