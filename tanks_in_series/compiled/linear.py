"""Solving (shift − J) x = b exactly, in time that grows in proportion to the number of tanks.

One sweep along the chain solves it with the loops cut. The Woodbury identity closes them again.
"""

from tanks_in_series.compiled.cache import inner
from tanks_in_series.compiled.lanes import Pointer, add_scaled, at, clear, combine, invert, set_scaled
from tanks_in_series.compiled.layout import GATHERED, PORTS, SPREAD, Array, Linear, System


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
def _sweep(system: System, linear: Linear, vectors: Pointer, count: int) -> None:
    """Solve with the loops cut, in place, for `count` consecutive vectors."""
    chain = system.chain[0]
    width, components, size = chain.width, chain.components, linear.responses.shape[1]
    row = at(linear.scratch, 0)
    for i in range(len(system.tanks)):
        lower = linear.lower[i]
        inverse, held = at(linear.inverses, i * components * width), at(linear.held, i * width)
        for v in range(count):
            own = at(vectors, v * size + i * width)
            set_scaled(row, 1.0, own, width)
            if i > 0:
                upstream = at(own, -width)
                add_scaled(row, lower, upstream, width)
                if held[chain.oxygen] != 0:
                    add_scaled(row, lower * upstream[chain.oxygen], held, width)
            combine(own, row, inverse, components, width)


@inner
def factor(system: System, linear: Linear, shift: float) -> None:
    """Prepare `solve` for this `shift` (1/d)."""
    chain = system.chain[0]
    width, components = chain.width, chain.components
    column = at(linear.scratch, 0)
    set_scaled(at(linear.inverses, 0), -1.0, at(linear.blocks, 0), linear.blocks.size)
    for i in range(len(system.tanks)):
        inverse = at(linear.inverses, i * components * width)
        for c in range(components):
            inverse[c * (width + 1)] += shift
        invert(inverse, components, width, column)

    ports = linear.counts[PORTS]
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
    invert(at(linear.closure, 0), ports, linear.closure.shape[1], column)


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
