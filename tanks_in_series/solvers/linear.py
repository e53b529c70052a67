"""Solving (shift − J) x = b exactly, in time that grows in proportion to the number of tanks.

A sweep along the units solves it with the backward edges cut. The Woodbury identity closes them again.
"""

from tanks_in_series.arrays import NONE, TANK, Node, System
from tanks_in_series.jacobian import ABOVE, BELOW, OWN, Linear
from tanks_in_series.native.jit import inner
from tanks_in_series.native.simd import Pointer, add_combined, add_scaled, at, clear, combine, invert, set_scaled


@inner
def _add_inflow(target: Pointer, flow: float, source: Pointer, saved_air: Pointer, oxygen: int, width: int) -> None:
    add_scaled(target, flow, source, width)
    if saved_air[oxygen] != 0:
        add_scaled(target, flow * source[oxygen], saved_air, width)


@inner
def _sweep_tank(system: System, linear: Linear, unit: Node, vectors: Pointer, count: int) -> None:
    settings, size, i = system.settings[0], len(linear.rank), unit.record
    width, components, oxygen = settings.width, settings.components, settings.oxygen
    row, inverse = at(linear.scratch, 0), at(linear.inverses, i * components * width)
    saved_air, edges, flows = at(linear.saved_air, i * width), system.edges, linear.flows
    first, end = unit.first_forward, unit.first_backward
    for v in range(count):
        vector = at(vectors, v * size)
        set_scaled(row, 1.0, at(vector, i * width), width)
        for e in range(first, end):
            _add_inflow(row, flows[e], at(vector, edges[e].source), saved_air, oxygen, width)
        combine(at(vector, i * width), row, inverse, components, width)
    if system.tanks[i].from_next != NONE:
        return
    while i > 0 and system.tanks[i - 1].from_next != NONE:  # back along the tanks that mix into each other
        i -= 1
        inverse, saved_air = at(linear.inverses, i * components * width), at(linear.saved_air, i * width)
        for v in range(count):
            own = at(vectors, v * size + i * width)
            clear(row, width)
            _add_inflow(row, flows[system.tanks[i].from_next], at(own, width), saved_air, oxygen, width)
            add_combined(own, row, inverse, components, width, width)


@inner
def _sweep_variables(system: System, linear: Linear, unit: Node, vectors: Pointer, count: int) -> None:
    size, width, factors = len(linear.rank), system.settings[0].width, linear.band_factors
    aboves, pivots, belows = at(factors, ABOVE * size), at(factors, OWN * size), at(factors, BELOW * size)
    for e in range(unit.first_forward, unit.first_backward):
        for v in range(count):
            vector = at(vectors, v * size)
            add_scaled(at(vector, unit.inlet), linear.flows[e], at(vector, system.edges[e].source), width)
    for s in range(unit.first_variable, unit.end_variable):
        variable = linear.variables[s]
        first, end = variable.first, variable.end
        for e in range(variable.first_entry, variable.first_entry + variable.count):
            row, column, value = linear.entries[e].row, linear.entries[e].column, linear.entries[e].value
            for v in range(count):
                vectors[v * size + row] += value * vectors[v * size + column]
        for v in range(0 if variable.block == NONE else count):
            own, row = at(vectors, v * size + first), at(linear.scratch, 0)
            combine(row, own, at(linear.dense, linear.dense.shape[1] + variable.block), end - first, variable.width)
            for j in range(end - first):
                own[j] = row[j]
        for v in range(0 if variable.derived or variable.block != NONE else count):
            vector, carried = at(vectors, v * size), 0.0
            for j in range(first, end):
                carried = vector[j] = pivots[j] * vector[j] + aboves[j] * carried
            for j in range(end - 2, first - 1, -1):
                carried = vector[j] = vector[j] + belows[j] * carried


@inner
def _sweep(system: System, linear: Linear, port_set: int, vectors: Pointer, count: int) -> None:
    """Solve with the backward edges cut, in place, for `count` consecutive vectors that `port_set` can move."""
    for u in range(len(system.units)):
        if linear.reach[port_set, u]:
            if system.units[u].kind == TANK:
                _sweep_tank(system, linear, system.units[u], vectors, count)
            else:
                _sweep_variables(system, linear, system.units[u], vectors, count)


@inner
def _factor_tanks(system: System, linear: Linear, shift: float) -> None:
    """Block Thomas. Without back-mixing the blocks are independent."""
    settings, tanks = system.settings[0], system.tanks
    width, components, oxygen = settings.width, settings.components, settings.oxygen
    row, other = at(linear.scratch, 0), at(linear.scratch, linear.scratch.shape[1])
    set_scaled(at(linear.inverses, 0), -1.0, at(linear.blocks, 0), linear.blocks.size)
    for i in range(len(tanks)):
        inverse, saved_air = at(linear.inverses, i * components * width), at(linear.saved_air, i * width)
        for c in range(components):
            inverse[c * (width + 1)] += shift
            if tanks[i].from_previous != NONE:
                previous = at(inverse, -components * width)
                set_scaled(other, 1.0, at(previous, c * width), width)
                if c == oxygen:
                    add_combined(other, at(saved_air, -width), previous, components, width, width)
                both_ways = linear.flows[tanks[i].from_previous] * linear.flows[tanks[i - 1].from_next]
                _add_inflow(at(inverse, c * width), -both_ways, other, saved_air, oxygen, width)
        invert(inverse, components, width, width, row)


@inner
def _factor_variables(linear: Linear, shift: float) -> None:
    bands, factors = linear.bands, linear.band_factors
    for s in range(len(linear.variables)):
        variable = linear.variables[s]
        if variable.block != NONE:
            length, width = variable.end - variable.first, variable.width
            inverse = at(linear.dense, linear.dense.shape[1] + variable.block)
            set_scaled(inverse, -1.0, at(linear.dense, variable.block), length * width)
            for j in range(length):
                inverse[j * (width + 1)] += shift
            invert(inverse, length, width, width, at(linear.scratch, 0))
            continue
        for j in range(variable.first, variable.first if variable.derived else variable.end):
            pivot = factors[OWN, j] = 1 / (shift - bands[OWN, j] - bands[ABOVE, j] * factors[BELOW, j - 1])
            factors[ABOVE, j], factors[BELOW, j] = bands[ABOVE, j] * pivot, bands[BELOW, j] * pivot


@inner
def _read_responses(linear: Linear, first: int, end: int, first_column: int, end_column: int) -> None:
    ports = linear.ports
    for port in range(first, end):
        for other in range(first_column, end_column):
            linear.closure[port, other] = 0.0 if ports[other] == NONE else linear.responses[port, ports[other]]


@inner
def _factor_closure(linear: Linear) -> None:
    """Block elimination of (1 − responses). Blocks off the diagonal keep the responses' sign."""
    ports, row = len(linear.ports), at(linear.scratch, 0)
    for k in range(len(linear.port_blocks)):
        block = linear.port_blocks[k]
        first, end = block.first, block.first + block.width
        _read_responses(linear, first, first + block.count, first, end)
        _read_responses(linear, first, first + block.count, block.coupled, ports)
        _read_responses(linear, block.coupled, ports, first, end)
    for k in range(len(linear.port_blocks)):
        block = linear.port_blocks[k]
        first, count, width, coupled = block.first, block.count, block.width, block.coupled
        own, beside = at(linear.closure, first * ports + first), at(linear.closure, first * ports + coupled)
        for i in range(count):
            set_scaled(at(own, i * ports), -1.0, at(own, i * ports), width)
            own[i * ports + i] += 1.0
        invert(own, count, width, ports, row)
        for later in range(coupled, ports):
            below = at(linear.closure, later * ports + first)
            clear(row, width)
            add_combined(row, below, own, count, width, ports)
            set_scaled(below, 1.0, row, width)
            add_combined(at(linear.closure, later * ports + coupled), row, beside, count, ports - coupled, ports)


@inner
def _close(linear: Linear, cut: Pointer, closed: Pointer) -> None:
    """The ports' true values, from those with the backward edges `cut`, which this uses up."""
    ports, closure = len(linear.ports), linear.closure
    clear(closed, ports)
    for k in range(len(linear.port_blocks)):
        block = linear.port_blocks[k]
        own, rows, coupled = at(closed, block.first), at(closure, block.first * ports), block.coupled
        add_combined(own, at(cut, block.first), at(rows, block.first), block.count, block.width, ports)
        add_combined(at(cut, coupled), own, at(rows, coupled), block.count, ports - coupled, ports)
    for k in range(len(linear.port_blocks) - 1, -1, -1):
        block = linear.port_blocks[k]
        below = at(closure, block.coupled * ports + block.first)
        add_combined(
            at(closed, block.first), at(closed, block.coupled), below, ports - block.coupled, block.width, ports
        )


def factor(system: System, linear: Linear, shift: float) -> None:
    """Prepare `solve` for this `shift` (1/d)."""
    _factor_tanks(system, linear, shift)
    _factor_variables(linear, shift)
    size = len(linear.rank)
    for k in range(len(linear.port_sets)):  # beyond their spans, the responses stay zero
        own = linear.port_sets[k]
        for port in range(own.first, own.first + own.count):
            for s in range(own.first_span, own.end_span):
                clear(at(linear.responses, port * size + linear.spans[s, 0]), linear.spans[s, 1] - linear.spans[s, 0])
    for e in range(linear.status[0].spread):
        added = linear.spread[e]
        linear.responses[added.column, added.row] += added.value
    for k in range(len(linear.port_sets)):
        own = linear.port_sets[k]
        _sweep(system, linear, k, at(linear.responses, own.first * size), own.count)
    _factor_closure(linear)


def solve(system: System, linear: Linear, vector: Pointer) -> None:
    """Overwrite b with x. The derived entries of b are ignored."""
    (ports, size), stored = linear.responses.shape, system.settings[0].stored
    clear(at(vector, stored), size - stored)
    _sweep(system, linear, len(linear.port_sets), vector, 1)
    cut, closed = at(linear.scratch, 0), at(linear.scratch, linear.scratch.shape[1])
    for port in range(ports):
        cut[port] = 0.0 if linear.ports[port] == NONE else vector[linear.ports[port]]
    _close(linear, cut, closed)
    for k in range(len(linear.port_sets)):
        own = linear.port_sets[k]
        for s in range(own.first_span, own.end_span):
            start, end = linear.spans[s, 0], min(linear.spans[s, 1], stored)
            rows = at(linear.responses, own.first * size + start)
            add_combined(at(vector, start), at(closed, own.first), rows, own.count, end - start, size)
