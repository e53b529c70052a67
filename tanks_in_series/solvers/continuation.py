"""Pseudo-transient continuation: implicit Euler steps that lengthen until they are Newton's method."""

import numpy as np

from tanks_in_series.arrays import POPULATION, SIGNED, Observed, System
from tanks_in_series.jacobian import Linear
from tanks_in_series.native.jit import entry
from tanks_in_series.native.records import Array
from tanks_in_series.native.references import by_reference
from tanks_in_series.native.simd import at, set_scaled
from tanks_in_series.routines import factor, linearise, observe, solve

_SMALL = 0.1  # g/m3; a change is judged against the concentration plus this
_KEPT = 0.1  # the least share of a concentration that one step leaves


@entry
def find_root(
    system: System, observed: Observed, linear: Linear, work: Array, clocks: Array, state: Array, budget: int
) -> bool:
    """Move `state` to a steady state, from a first step of the clock's. Say whether it got there."""
    system, observed, linear = by_reference(system), by_reference(observed), by_reference(linear)
    clock, size, stored = clocks[0], len(state), system.settings[0].stored
    change, move = at(work, 0), at(work, size)
    clock.step, moved = min(clock.step, clock.longest), True
    for _ in range(budget):
        if moved:
            observe(system, observed, 0, 0.0, at(state, 0), change)
            linearise(system, observed, linear, at(state, 0))
        clock.steps += 1
        factor(system, linear, 1 / clock.step)
        set_scaled(move, 1.0, change, size)
        solve(system, linear, move)

        relative_move = error = 0.0
        moved = True
        for j in range(stored):
            level, distance = abs(state[j]), abs(move[j])
            relative_move += (distance / (level + _SMALL)) ** 2
            if distance > error * (clock.atol + clock.rtol * level):
                error, clock.worst = distance / (clock.atol + clock.rtol * level), j
            # A step longer than a population's doubling time turns its growth into a fall through zero.
            if system.kinds[j] == POPULATION and level > 1e-3 and not -1.001 * level < move[j] < 3 * level:
                moved = False
        relative_move = np.sqrt(relative_move / system.settings[0].states)
        if not (moved and relative_move < 3):
            moved = False
            clock.rejected += 1
            clock.step /= 4
            continue

        for j in range(stored):
            reached = state[j] + move[j]
            state[j] = reached if system.kinds[j] == SIGNED else max(reached, _KEPT * state[j])
        if error < 1 and clock.step == clock.longest:
            observe(system, observed, 0, 0.0, at(state, 0), change)
            return True
        clock.time += clock.step
        growth = min(max(0.3 / relative_move, 0.5), 10.0 if relative_move < 0.01 else 3.0)
        clock.step = min(clock.step * growth, clock.longest)
    return False
