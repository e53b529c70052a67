"""The mass balances of the whole flowsheet, and their Jacobian."""

from tanks_in_series import routines
from tanks_in_series.arrays import EFFLUENT, NONE, TANK, Node, Observed, System
from tanks_in_series.jacobian import OWN, Linear, spread
from tanks_in_series.native.jit import entry, inner
from tanks_in_series.native.records import Array
from tanks_in_series.native.references import by_reference
from tanks_in_series.native.simd import Pointer, add_scaled, at, call_kernel, clear, combine, set_scaled
from tanks_in_series.network.conditions import draw_flows
from tanks_in_series.units.aeration import aerate, aeration_slopes
from tanks_in_series.units.tank import run_kernel, tank_slopes

_NUDGE = 1e-6  # of (a variable that sets a flow + 1), so that a flow of zero too is moved by more than rounding


@inner
def _add_inflows(system: System, unit: Node, state: Pointer, target: Pointer, width: int) -> None:
    for e in range(unit.first_edge, unit.end_edge):
        rows = at(system.inputs, 0) if e < unit.first_forward else state
        add_scaled(target, system.flows[e], at(rows, system.edges[e].source), width)


@inner
def _unit_rates(system: System, unit: Node, state: Pointer, change: Pointer) -> None:
    if unit.inlet != NONE:
        clear(at(state, unit.inlet), system.settings[0].width)
        _add_inflows(system, unit, state, at(state, unit.inlet), system.settings[0].width)
    call_kernel(unit.rates, (unit, system, state, change))


def derivative(system: System, observed: Observed, state: Pointer, change: Pointer) -> None:
    """The state's rate of change, under the inputs that were last set. This sets the state's derived entries."""
    settings = system.settings[0]
    width, processes = settings.width, settings.processes
    if len(system.draws):
        draw_flows(system, state)
    for u in range(len(system.units)):  # tanks come after, since they may take from a unit that follows them
        if system.units[u].kind != TANK:
            _unit_rates(system, system.units[u], state, change)
    for u in range(len(system.units) if len(system.draws) else 0):
        if system.units[u].returned_to:  # only now is all of its inflow known
            _unit_rates(system, system.units[u], state, change)
    run_kernel(system, settings.rates_kernel, state, at(observed.rates, 0))
    for i in range(len(system.tanks)):
        unit, own = system.units[system.tanks[i].unit], at(change, i * width)
        combine(own, at(observed.rates, i * processes), at(system.stoichiometry, 0), processes, width)
        add_scaled(own, -unit.outflow_rate, at(state, i * width), width)
        _add_inflows(system, unit, state, own, width)
    aerate(system, observed, state, change)


def observe(system: System, observed: Observed, segment: int, time: float, state: Pointer, change: Pointer) -> None:
    """The derivative at `time`, with everything in `observed` brought up to date."""
    routines.set_time(system, segment, time)
    routines.derivative(system, observed, state, change)
    width, rows = system.settings[0].width, len(observed.flows)
    observed.temperature[0] = system.settings[0].temperature
    set_scaled(at(observed.concentrations, 0), 1.0, state, observed.concentrations.size)
    for k in range(len(system.watched)):
        observed.watched[k] = state[system.watched[k]]
    clear(at(observed.stock, 0), width)
    for u in range(len(system.units)):
        if system.units[u].stock:
            call_kernel(system.units[u].stock, (system.units[u], system, state, at(observed.stock, 0)))
    if system.settings[0].has_levels:
        _allow_for_levels(system, observed, state)

    clear(at(observed.flows, 0), rows)
    clear(at(observed.loads, 0), rows * width)
    for s in range(len(system.streams)):
        observed.flows[s] = system.drivers[s]
        add_scaled(
            at(observed.loads, s * width),
            observed.flows[s],
            at(system.inputs, system.streams[s].concentrations_at),
            width,
        )
    clear(at(observed.metered_flows, 0), len(observed.metered_flows))
    clear(at(observed.metered_loads, 0), observed.metered_loads.size)
    for m in range(len(system.meters)):
        meter = system.meters[m]
        flow, water = system.flows[meter.flow], at(state, meter.source)
        if meter.stream >= 0:
            observed.metered_flows[meter.stream] += flow
            add_scaled(at(observed.metered_loads, meter.stream * width), flow, water, width)
            continue
        observed.flows[rows + meter.stream] += flow
        add_scaled(at(observed.loads, (rows + meter.stream) * width), flow, water, width)
        if meter.stream == EFFLUENT:
            set_scaled(at(observed.effluent, 0), 1.0, water, width)


@inner
def _allow_for_levels(system: System, observed: Observed, state: Pointer) -> None:
    """So that a tank's full volume turns what is observed into masses."""
    settings = system.settings[0]
    for i in range(len(system.tanks)):
        tank = system.tanks[i]
        level = observed.levels[i] = 1.0 if tank.level_at == NONE else system.inputs[tank.level_at]
        add_scaled(at(observed.stock, 0), (level - 1) * tank.volume, at(state, i * settings.width), settings.width)
        for p in range(settings.processes - settings.unknowns):
            observed.rates[i, p] *= level
        for g in range(len(system.gases)):
            observed.transfer[i, g] *= level


def linearise(system: System, observed: Observed, linear: Linear, state: Pointer) -> None:
    """The Jacobian at the state whose derivative was last taken."""
    linear.status[0].spread = 0
    clear(at(linear.dense, 0), linear.dense.shape[1])
    for s in range(len(linear.variables)):
        variable = linear.variables[s]
        variable.count = 0
        for band in range(0 if variable.derived else 3):
            clear(at(linear.bands, band * len(linear.rank) + variable.first), variable.end - variable.first)
    if len(linear.drawn_ports):
        _slopes_by_draws(system, observed, linear, state)
    set_scaled(at(linear.flows, 0), 1.0, at(system.flows, 0), len(system.flows))
    tank_slopes(system, linear, state)
    aeration_slopes(system, observed, linear, state)
    for u in range(len(system.units)):
        unit = system.units[u]
        if unit.kind != TANK:
            call_kernel(unit.slopes, (unit, system, state, linear))
        for e in range(unit.first_backward, unit.end_edge):
            if system.edges[e].port != NONE:
                _spread_inflow(system, linear, unit, system.edges[e].port, system.flows[e])


@inner
def _slopes_by_draws(system: System, observed: Observed, linear: Linear, state: Pointer) -> None:
    """By differences, since a flow acts everywhere. The last evaluation leaves all as it was."""
    count, size = len(linear.drawn_ports), len(linear.rank)
    for k in range(count + 1):
        entry = linear.ports[linear.drawn_ports[min(k, count - 1)]]
        before = state[entry]
        state[entry] += _NUDGE * (abs(before) + 1) * (k < count)
        routines.derivative(system, observed, state, at(linear.columns, k * size))
        state[entry] = before
    for k in range(count):
        entry = linear.ports[linear.drawn_ports[k]]
        for row in range(system.settings[0].stored):
            slope = (linear.columns[k, row] - linear.columns[count, row]) / (_NUDGE * (abs(state[entry]) + 1))
            if row == entry:
                linear.bands[OWN, row] = slope
            elif slope != 0:
                spread(linear, row, linear.drawn_ports[k], slope)


@inner
def _spread_inflow(system: System, linear: Linear, unit: Node, port: int, flow: float) -> None:
    settings = system.settings[0]
    for c in range(settings.components):
        spread(linear, unit.inlet + c, port + c, flow)
        if unit.kind == TANK and linear.saved_air[unit.record, c] != 0:
            spread(linear, unit.inlet + c, port + settings.oxygen, flow * linear.saved_air[unit.record, c])


@entry
def evaluate(
    system: System,
    observed: Observed,
    linear: Linear,
    segment: int,
    time: float,
    state: Array,
    change: Array,
    both: bool,
) -> None:
    """Fill `change` and `observed`, and with `both` the Jacobian too."""
    system, observed, linear = by_reference(system), by_reference(observed), by_reference(linear)
    routines.observe(system, observed, segment, time, at(state, 0), at(change, 0))
    if both:
        routines.linearise(system, observed, linear, at(state, 0))
