"""The steady state that a seeded plant settles to."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numpy as np

from tanks_in_series import arrays
from tanks_in_series.errors import SolverError
from tanks_in_series.network.equations import Equations
from tanks_in_series.signals import Floats
from tanks_in_series.solvers import continuation, linear
from tanks_in_series.solvers.clock import Clock
from tanks_in_series.solvers.dynamic import integrate
from tanks_in_series.solvers.populations import could_grow, is_lost_elsewhere, is_scarce, seeded, seeds, washed_out
from tanks_in_series.solvers.sludge_age import hold_sludge_age

_ITERATIONS, _ITERATIONS_FROM_NEARBY = 100, 15
_LONGEST_STEP = 1e7  # d
_LONGEST_IN_CASCADE = 1e4  # d; each integral in a row multiplies the linear solver's rounding by the step
_BRIEF, _THOROUGH = 0.3, 300.0  # d that a seeded plant is run for before continuation takes over
_SPANS = (3.0, 30.0, 300.0, 3000.0)  # d that the plant is run for, in turn, when continuation fails
_NEARBY, _SMALL = 2.0, 0.5  # a near state has no concentration further off than this many times (itself + g/m3)

RootFinder = Callable[[Equations, Floats, float], Floats]


def steady_state(equations: Equations, find_root: RootFinder | None = None) -> Floats:
    """The steady state of equations with constant inputs. It needs no guess, and leaves its waste flow in the inputs.

    `find_root(equations, state, lead)` replaces the method that runs a state for `lead` days and then finds its root.

    A washed-out population is always a root, and long steps can fall onto it, so one is never taken on trust.
    It can even be stable where a seeded plant thrives: a few cells cannot build up an intermediate that they grow
    on. So the seeded plant is followed through time. A population that could still grow back is seeded again.
    """
    find, amounts = _at_sludge_age(equations, find_root or _run_then_find_root), seeds(equations)
    state = find(seeded(equations), _BRIEF)
    # A scarce population may be the unstable root that lies between washout and a thriving plant.
    if washed_out(equations, state) or is_scarce(equations, state):
        state = find(seeded(equations), _THOROUGH)
    for attempt in range(len(amounts)):
        if invaders := [c for c in sorted(washed_out(equations, state)) if could_grow(equations, state, c)]:
            equations.layout.in_tanks(state)[:, invaders] = [amounts[column] / 10**attempt for column in invaders]
            state = find(state, _THOROUGH)
    return state


def steady_state_near(equations: Equations, guess: Floats) -> Floats | None:
    """The steady state by Newton's method from `guess`, which is used up. None if it is far off, or near washout."""
    if is_scarce(equations, guess):
        return None
    # Off its set-point a tank's air is at a limit, where Newton's method would lose sight of the set-point.
    system = equations.system
    held = np.flatnonzero(system.tanks["holds_oxygen"] & (system.tanks["target_at"] != arrays.NONE))
    guess[held * equations.layout.width + system.settings["oxygen"]] = system.inputs[system.tanks["target_at"][held]]
    try:
        state = _at_sludge_age(equations, _newton)(guess, 0.0)
    except SolverError:
        return None
    before, after = equations.layout.in_tanks(guess), equations.layout.in_tanks(state)
    is_near = (abs(after - before) <= _NEARBY * (np.minimum(abs(before), abs(after)) + _SMALL)).all()
    return state if is_near and not is_scarce(equations, state) else None


def settled_from(equations: Equations, state: Floats) -> Floats:
    """The steady state that a plant in this `state` moves to, with the waste flow that it has."""
    try:
        return _newton(equations, state, 0.0)
    except SolverError:
        return _run_then_find_root(equations, state, _SPANS[0])


def _at_sludge_age(equations: Equations, find_root: RootFinder) -> Callable[[Floats, float], Floats]:
    find, age = partial(find_root, equations), equations.flowsheet.sludge_age
    return find if age is None else partial(hold_sludge_age, equations, age, find)


def continue_to_root(equations: Equations, state: Floats, step: float, iterations: int) -> int | None:
    """Move `state` towards its root from a first `step` (d). None if it gets there, else the entry that moves most."""
    equations.link(linear.factor, linear.solve)
    integrals = sum(not shape.outlets for shape in equations.layout.shapes)
    longest = _LONGEST_STEP if integrals < 2 else _LONGEST_IN_CASCADE
    clock, work = Clock(step=step, longest=longest, rtol=1e-6, atol=1e-10).as_record(), np.zeros(2 * len(state))
    found = continuation.find_root(
        equations.system, equations.observed, equations.linear, work, clock, state, iterations
    )
    equations.check_slopes()
    return None if found else int(clock["worst"][0])


def _newton(equations: Equations, state: Floats, lead: float) -> Floats:
    trial = state.copy()
    if continue_to_root(equations, trial, _LONGEST_STEP, _ITERATIONS_FROM_NEARBY) is not None:
        raise SolverError("No steady state lies nearby.")
    return trial


def _run_roughly(equations: Equations, state: Floats, span: float) -> Floats:
    """The state after `span` days, at the loosest tolerance that works.

    Too loose a one throws a full settler's solids below zero, or lets a trace chatter about zero in tiny steps.
    """
    run = partial(integrate, equations, state, np.array([0.0, span]))
    solids = (equations.layout.kinds == arrays.POPULATION) | (equations.layout.kinds == arrays.RIPPLING)
    for rtol, most_steps in ((1e-2 if span <= _BRIEF else 1e-3, 400), (1e-4, 4000)):
        with suppress(SolverError):
            reached = run(rtol=rtol, most_steps=most_steps).state
            if reached[solids].min(initial=0) > -1:
                return reached
    return run(rtol=1e-5).state


def _run_then_find_root(equations: Equations, state: Floats, lead: float) -> Floats:
    for span in (lead, *(span for span in _SPANS if span > lead)):
        if span:
            state = _run_roughly(equations, state, span)
        trial = state.copy()
        if (moving := continue_to_root(equations, trial, span / 4 or _LONGEST_STEP, _ITERATIONS)) is None:
            # Long steps can fall onto washout. After a brief lead `steady_state` sees to that; else time must tell.
            lost = washed_out(equations, trial) - washed_out(equations, state)
            lost_elsewhere = is_lost_elsewhere(equations, trial) > is_lost_elsewhere(equations, state)
            if not (lost or lost_elsewhere) or lead == _BRIEF or span == _SPANS[-1]:
                return trial
    raise SolverError(
        f"No steady state was found: after {_SPANS[-1]:.0f} days {equations.layout.describe(moving or 0)} "
        "still changes. Check that solids can leave the plant, and that water flows through every tank. "
        "If both hold, a population is probably on the edge of washout: try a slightly longer sludge age."
    )
