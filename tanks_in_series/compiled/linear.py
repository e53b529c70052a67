"""Solving (shift − J) x = b exactly, in time that grows in proportion to the number of tanks.

A sweep along the tanks and then the strands solves it with the loops cut. The Woodbury identity closes them again.
"""

from tanks_in_series.compiled.jit import inner
from tanks_in_series.compiled.lanes import Pointer, add_scaled, at, clear, combine, invert, set_scaled
from tanks_in_series.compiled.layout import ABOVE, BELOW, COUPLED, GATHERED, OWN, SPREAD, Array, Linear, System


@inner
def _append(entries: Array, counts: Array, which: int, port: int, state: int, value: float) -> None:
    added = entries[counts[which]]
    added.port, added.state, added.value = port, state, value
    counts[which] += 1


@inner
def gather(linear: Linear, port: int, state: int, value: float) -> None:
    """Record d(port)/d(state)."""
    _append(linear.gather, linear.counts, GATHERED, port, state, value)


@inner
def spread(linear: Linear, port: int, state: int, value: float) -> None:
    """Record d(state's rate of change)/d(port)."""
    _append(linear.spread, linear.counts, SPREAD, port, state, value)


@inner
def couple(linear: Linear, row: int, state: int, value: float) -> None:
    """Record d(row's rate of change)/d(state), for a state ahead of the row's strand. Strands come in order."""
    if value != 0:
        _append(linear.couplings, linear.counts, COUPLED, row, state, value)


@inner
def _add_inflow(target: Pointer, dilution: float, source: Pointer, held: Pointer, oxygen: int, width: int) -> None:
    add_scaled(target, dilution, source, width)
    if held[oxygen] != 0:
        add_scaled(target, dilution * source[oxygen], held, width)


@inner
def _sweep_tanks(system: System, linear: Linear, vectors: Pointer, count: int) -> None:
    chain, tanks, size = system.chain[0], len(system.tanks), linear.responses.shape[1]
    width, components = chain.width, chain.components
    row, other = at(linear.scratch, 0), at(linear.scratch, linear.scratch.shape[1])
    for i in range(tanks):
        inverse, held = at(linear.inverses, i * components * width), at(linear.held, i * width)
        for v in range(count):
            own = at(vectors, v * size + i * width)
            set_scaled(row, 1.0, own, width)
            if i > 0:
                _add_inflow(row, linear.lower[i], at(own, -width), held, chain.oxygen, width)
            combine(own, row, inverse, components, width)
    for i in range(tanks - 2, -1, -1):
        for v in range(count if linear.upper[i] != 0 else 0):
            own = at(vectors, v * size + i * width)
            clear(row, width)
            _add_inflow(row, linear.upper[i], at(own, width), at(linear.held, i * width), chain.oxygen, width)
            combine(other, row, at(linear.inverses, i * components * width), components, width)
            add_scaled(own, 1.0, other, width)


@inner
def _sweep(system: System, linear: Linear, vectors: Pointer, count: int) -> None:
    """Solve with the loops cut, in place, for `count` consecutive vectors."""
    _sweep_tanks(system, linear, vectors, count)
    size, factors, e = linear.responses.shape[1], linear.band_factors, 0
    aboves, pivots, belows = at(factors, ABOVE * size), at(factors, OWN * size), at(factors, BELOW * size)
    for strand in range(len(linear.strands) - 1):
        first, end = linear.strands[strand], linear.strands[strand + 1]
        while e < linear.counts[COUPLED] and linear.couplings[e].port < end:
            link = linear.couplings[e]
            for v in range(count):
                vectors[v * size + link.port] += link.value * vectors[v * size + link.state]
            e += 1
        for v in range(count):
            vector, carried = at(vectors, v * size), 0.0
            for j in range(first, end):
                carried = vector[j] = pivots[j] * vector[j] + aboves[j] * carried
            for j in range(end - 2, first - 1, -1):
                carried = vector[j] = vector[j] + belows[j] * carried


@inner
def _factor_tanks(system: System, linear: Linear, shift: float) -> None:
    """Block Thomas. Without back-mixing the blocks are independent."""
    chain = system.chain[0]
    width, components, oxygen = chain.width, chain.components, chain.oxygen
    row, other = at(linear.scratch, 0), at(linear.scratch, linear.scratch.shape[1])
    set_scaled(at(linear.inverses, 0), -1.0, at(linear.blocks, 0), linear.blocks.size)
    for i in range(len(system.tanks)):
        inverse, held = at(linear.inverses, i * components * width), at(linear.held, i * width)
        for c in range(components):
            inverse[c * (width + 1)] += shift
            if i > 0 and linear.upper[i - 1] != 0:
                previous = at(inverse, -components * width)
                set_scaled(other, 1.0, at(previous, c * width), width)
                if c == oxygen:
                    combine(row, at(held, -width), previous, components, width)
                    add_scaled(other, 1.0, row, width)
                _add_inflow(at(inverse, c * width), -linear.lower[i] * linear.upper[i - 1], other, held, oxygen, width)
        invert(inverse, components, width, row)


@inner
def factor(system: System, linear: Linear, shift: float) -> None:
    """Prepare `solve` for this `shift` (1/d)."""
    _factor_tanks(system, linear, shift)
    bands, factors = linear.bands, linear.band_factors
    for j in range(linear.strands[0], linear.strands[-1]):
        factors[OWN, j] = 1 / (shift - bands[OWN, j] - bands[ABOVE, j] * factors[BELOW, j - 1])
        factors[ABOVE, j], factors[BELOW, j] = bands[ABOVE, j] * factors[OWN, j], bands[BELOW, j] * factors[OWN, j]

    ports = len(linear.responses)
    clear(at(linear.responses, 0), linear.responses.size)
    for e in range(linear.counts[SPREAD]):
        added = linear.spread[e]
        linear.responses[added.port, added.state] += added.value
    _sweep(system, linear, at(linear.responses, 0), ports)
    clear(at(linear.closure, 0), linear.closure.size)
    for port in range(ports):
        linear.closure[port, port] = 1.0
        for e in range(linear.counts[GATHERED]):
            taken = linear.gather[e]
            linear.closure[port, taken.port] -= taken.value * linear.responses[port, taken.state]
    invert(at(linear.closure, 0), ports, linear.closure.shape[1], at(linear.scratch, 0))


@inner
def solve(system: System, linear: Linear, vector: Pointer) -> None:
    """Overwrite b with x."""
    ports, size = linear.responses.shape
    _sweep(system, linear, vector, 1)
    cut, closed = at(linear.scratch, 0), at(linear.scratch, linear.scratch.shape[1])
    clear(cut, ports)
    for e in range(linear.counts[GATHERED]):
        taken = linear.gather[e]
        cut[taken.port] += taken.value * vector[taken.state]
    combine(closed, cut, at(linear.closure, 0), ports, linear.closure.shape[1])
    for port in range(ports):
        add_scaled(vector, closed[port], at(linear.responses, port * size), size)
