"""Pseudo-transient continuation: implicit Euler steps that lengthen until they are Newton's method."""

import numpy as np

from tanks_in_series.compiled.balances import linearise, observe
from tanks_in_series.compiled.jit import entry
from tanks_in_series.compiled.lanes import at, set_scaled
from tanks_in_series.compiled.layout import POPULATION, SIGNED, Array, Linear, Observed, System
from tanks_in_series.compiled.linear import factor, solve
from tanks_in_series.compiled.references import by_reference

LONGEST_STEP = 1e7  # d
_LONGEST_IN_CASCADE = 1e4  # d; each integral in a row multiplies the linear solver's rounding by the step
_SMALL = 0.1  # g/m3; a change is judged against the concentration plus this
_KEPT = 0.1  # the least share of a concentration that one step leaves


@entry
def settle(
    system: System, seen: Observed, linear: Linear, work: Array, clocks: Array, state: Array, budget: int
) -> bool:
    """Move `state` to a steady state, from a first step of the clock's. Say whether it got there."""
    system, seen, linear = by_reference(system), by_reference(seen), by_reference(linear)
    clock, size = clocks[0], len(state)
    change, move = at(work, 0), at(work, size)
    longest = LONGEST_STEP if len(system.controllers) < 2 else _LONGEST_IN_CASCADE
    clock.step, moved = min(clock.step, longest), True
    for _ in range(budget):
        if moved:
            observe(system, seen, 0, 0.0, at(state, 0), change)
            linearise(system, seen, linear, at(state, 0))
        clock.steps += 1
        factor(system, linear, 1 / clock.step)
        set_scaled(move, 1.0, change, size)
        solve(system, linear, move)

        violence = error = 0.0
        moved = True
        for j in range(size):
            level, distance = abs(state[j]), abs(move[j])
            violence += (distance / (level + _SMALL)) ** 2
            if distance > error * (clock.atol + clock.rtol * level):
                error, clock.worst = distance / (clock.atol + clock.rtol * level), j
            # A step longer than a population's doubling time turns its growth into a fall through zero.
            if system.kinds[j] == POPULATION and level > 1e-3 and not -1.001 * level < move[j] < 3 * level:
                moved = False
        violence = np.sqrt(violence / system.chain[0].states)
        if not (moved and violence < 3):
            moved = False
            clock.rejected += 1
            clock.step /= 4
            continue

        for j in range(size):
            reached = state[j] + move[j]
            state[j] = reached if system.kinds[j] == SIGNED else max(reached, _KEPT * state[j])
        if error < 1 and clock.step == longest:
            observe(system, seen, 0, 0.0, at(state, 0), change)
            return True
        clock.time += clock.step
        growth = min(max(0.3 / violence, 0.5), 10.0 if violence < 0.01 else 3.0)
        clock.step = min(clock.step * growth, longest)
    return False
