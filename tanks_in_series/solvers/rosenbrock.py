"""RODAS4, the L-stable Rosenbrock method of order 4 by Hairer and Wanner, with its error estimate and interpolant.

Steps end at every knot of the inputs, so kinks and jumps there cost no accuracy.
"""

import numpy as np

from tanks_in_series.arrays import RIPPLING, Observed, System
from tanks_in_series.jacobian import Linear
from tanks_in_series.native.jit import entry, inner
from tanks_in_series.native.records import Array
from tanks_in_series.native.references import by_reference
from tanks_in_series.native.simd import Pointer, add_scaled, at, combine, set_scaled
from tanks_in_series.routines import derivative, factor, linearise, observe, set_time, solve
from tanks_in_series.solvers.clock import Clock
from tanks_in_series.units.switches import ThermostatRecord

_GAMMA = 0.25
_LAST = (1.221224509226641, 6.019134481288629, 12.53708332932087, -0.6878860361058950)
_A = np.array(
    [
        [0, 0, 0, 0, 0],
        [1.544, 0, 0, 0, 0],
        [0.9466785280815826, 0.2557011698983284, 0, 0, 0],
        [3.314825187068521, 2.896124015972201, 0.9986419139977817, 0, 0],
        [*_LAST, 0],
        [*_LAST, 1],
    ]
)
_C = np.array(
    [
        [0, 0, 0, 0, 0],
        [-5.6688, 0, 0, 0, 0],
        [-2.430093356833875, -0.2063599157091915, 0, 0, 0],
        [-0.1073529058151375, -9.594562251023355, -20.47028614809616, 0, 0],
        [7.496443313967647, -10.24680431464352, -33.99990352819905, 11.70890893206160, 0],
        [8.083246795921522, -7.981132988064893, -31.52159432874371, 16.31930543123136, -6.058818238834054],
    ]
)
_STAGE_TIMES = np.array([0, 0.386, 0.21, 0.63, 1, 1])
_DRIFT_WEIGHTS = np.array([0.25, -0.1043, 0.1035, -0.0362, 0, 0])
_INTERPOLANT = np.array(
    [
        [10.12623508344586, -7.487995877610167, -34.80091861555747, -7.992771707568823, 1.025137723295662],
        [-0.6762803392801253, 6.087714651680015, 16.43084320892478, 24.76722511418386, -6.594389125716872],
    ]
)

# Rows of the work array: six stages, then these.
_STAGES = 6
_CHANGE, _DRIFT, _TRIAL, _BETWEEN, _SPARE, WORK_ROWS = range(_STAGES, _STAGES + 6)

_SO_FAR, _START, _MIDDLE, _END, TOTAL_ROWS = range(5)  # the integral of what is observed, and its values in a step

RUNNING, FINISHED, STALLED = range(3)
SHORTEST_STEP = 1e-13  # d
_RIPPLE_WEIGHT = 0.01  # of errors in a settler's inner layers, whose ripples reach neither of its outflows
_SAME_TIME = 1e-8  # d; files round their times, so a knot may miss an output time by this
_NUDGE = 1e-7  # d, for the derivative by time


@inner
def _row(work: Array, row: int) -> Pointer:
    return at(work, row * work.shape[1])


@inner
def _attempt(
    system: System, observed: Observed, linear: Linear, work: Array, clock: Clock, state: Array, step: float
) -> float:
    """Leave one step's result in the trial row, and return its error over the tolerance."""
    size = len(state)
    stages, trial = at(work, 0), _row(work, _TRIAL)
    factor(system, linear, 1 / (_GAMMA * step))
    for s in range(_STAGES):
        stage = _row(work, s)
        if s == 0:
            set_scaled(stage, 1.0, _row(work, _CHANGE), size)
        else:
            combine(trial, at(_A, 5 * s), stages, s, size)
            add_scaled(trial, 1.0, at(state, 0), size)
            set_time(system, clock.segment, clock.time + _STAGE_TIMES[s] * step)
            derivative(system, observed, trial, stage)
            for earlier in range(s):
                add_scaled(stage, _C[s, earlier] / step, _row(work, earlier), size)
        add_scaled(stage, step * _DRIFT_WEIGHTS[s], _row(work, _DRIFT), size)
        solve(system, linear, stage)
    error = _row(work, _STAGES - 1)
    add_scaled(trial, 1.0, error, size)

    total = largest = 0.0
    damped = system.settings[0].damped
    for j in range(system.settings[0].stored):
        squared = (error[j] / (clock.atol + clock.rtol * max(abs(state[j]), abs(trial[j])))) ** 2
        squared *= _RIPPLE_WEIGHT**2 if damped and system.kinds[j] == RIPPLING else 1.0
        total += squared
        if squared > largest:
            largest, clock.worst = squared, j
    return np.sqrt(total / system.settings[0].states)


@inner
def _bulge(stage: int, share: float) -> float:
    """A stage's weight in the interpolant's departure from the straight line."""
    return share * (1 - share) * (_INTERPOLANT[0, stage] + share * _INTERPOLANT[1, stage])


@inner
def _is_due(system: System, switch: ThermostatRecord, value: float) -> bool:
    return value <= switch.low if system.inputs[switch.gate_at] > 0.5 else value >= switch.high


@inner
def _first_switch(system: System, work: Array, state: Array) -> tuple[int, float]:
    """The first switch that falls due in the step just attempted (or -1), and the share of the step before it."""
    first, earliest = -1, 1.0
    for k in range(len(system.switches)):
        switch, low, high = system.switches[k], 0.0, 1.0
        j = switch.measured
        if not _is_due(system, switch, work[_TRIAL, j]):
            continue
        for _ in range(45):
            share = (low + high) / 2
            value = (1 - share) * state[j] + share * work[_TRIAL, j]
            for s in range(_STAGES - 1):
                value += _bulge(s, share) * work[s, j]
            low, high = (low, share) if _is_due(system, switch, value) else (share, high)
        if high <= earliest:
            first, earliest = k, high
    return first, earliest


@inner
def _observe_between(
    system: System, observed: Observed, work: Array, clock: Clock, state: Array, step: float, share: float
) -> None:
    """Observe the plant `share` of the way through the step that was just attempted."""
    size, between = len(state), _row(work, _BETWEEN)
    set_scaled(between, 1 - share, at(state, 0), size)
    add_scaled(between, share, _row(work, _TRIAL), size)
    for s in range(_STAGES - 1):
        add_scaled(between, _bulge(s, share), _row(work, s), size)
    observe(system, observed, clock.segment, clock.time + share * step, between, _row(work, _SPARE))


@inner
def _prepare(system: System, observed: Observed, linear: Linear, work: Array, clock: Clock, state: Array) -> None:
    """Take the Jacobian and the derivative's drift with time, at the start of a step that has just been observed."""
    size, drift = len(state), _row(work, _DRIFT)
    linearise(system, observed, linear, at(state, 0))
    if len(system.varying):
        later = clock.time + _NUDGE
        set_time(system, clock.segment, later)
        derivative(system, observed, at(state, 0), drift)
        add_scaled(drift, -1.0, _row(work, _CHANGE), size)
        set_scaled(drift, 1 / (later - clock.time), drift, size)


@inner
def _integrate_to(target: Pointer, totals: Array, step: float, share: float) -> None:
    """The integral up to `share` of the step, by the parabola through its start, middle and end: Simpson's rule."""
    count, cubed = totals.shape[1], 2 / 3 * share**3
    set_scaled(target, 1.0, _row(totals, _SO_FAR), count)
    add_scaled(target, step * (share - 1.5 * share**2 + cubed), _row(totals, _START), count)
    add_scaled(target, step * (2 * share**2 - 2 * cubed), _row(totals, _MIDDLE), count)
    add_scaled(target, step * (cubed - 0.5 * share**2), _row(totals, _END), count)


@entry
def advance(
    system: System,
    observed: Observed,
    linear: Linear,
    work: Array,
    clocks: Array,
    state: Array,
    output_times: Array,
    outputs: Array,
    totals: Array,
    budget: int,
) -> int:
    """Step towards the clock's end, for at most `budget` steps.

    For each of `output_times`, `outputs` takes two rows: what is observed then, and its integral until then.
    """
    system, observed, linear = by_reference(system), by_reference(observed), by_reference(linear)
    clock, buffer, count = clocks[0], at(system.buffer, 0), len(system.buffer)
    is_observed = False  # the end of one step serves as the start of the next, unless an input jumps there
    for _ in range(budget):
        if clock.time >= clock.end:
            return FINISHED
        while system.times[clock.segment + 1] <= clock.time:
            is_observed &= system.times[clock.segment] < system.times[clock.segment + 1]
            clock.segment += 1
        stop = min(system.times[clock.segment + 1], clock.end)
        for k in range(len(system.switches)):
            switch = system.switches[k]
            if k == clock.switch - 1 or _is_due(system, switch, state[switch.measured]):
                system.inputs[switch.gate_at] = 1 - system.inputs[switch.gate_at]
                is_observed = False
        clock.switch = 0
        if not is_observed:
            observe(system, observed, clock.segment, clock.time, at(state, 0), _row(work, _CHANGE))
        set_scaled(_row(totals, _START), 1.0, buffer, count)
        _prepare(system, observed, linear, work, clock, state)

        growth_limit = 6.0
        while True:
            pieces = np.ceil((stop - clock.time) / (1.05 * clock.step))
            step = (stop - clock.time) / pieces
            error = _attempt(system, observed, linear, work, clock, state, step)
            growth = min(max(0.9 * error**-0.25, 0.2), growth_limit) if error < np.inf else 0.1
            if error <= 1:
                due, share = _first_switch(system, work, state)
                if due < 0 or clock.switch or share * step < SHORTEST_STEP:
                    break
                # Take the step again, to end where the switch is thrown.
                stop, clock.switch = clock.time + share * step, due + 1
                continue
            clock.rejected += 1
            clock.step, growth_limit = step * growth, 1.0
            if clock.step < SHORTEST_STEP:
                return STALLED
        # A step that a knot cut short says little about how long the next may be.
        clock.step = max(step * growth, clock.step) if growth == 6.0 else step * growth
        after = stop if pieces == 1 else clock.time + step

        _observe_between(system, observed, work, clock, state, step, 0.5)
        set_scaled(_row(totals, _MIDDLE), 1.0, buffer, count)
        observe(system, observed, clock.segment, after, _row(work, _TRIAL), _row(work, _CHANGE))
        set_scaled(_row(totals, _END), 1.0, buffer, count)
        while clock.next_output < len(output_times) and output_times[clock.next_output] <= after + _SAME_TIME:
            time, share, saved = output_times[clock.next_output], 1.0, _row(totals, _END)
            if time < after - _SAME_TIME or time == clock.time:
                share, saved = (time - clock.time) / step, buffer
                _observe_between(system, observed, work, clock, state, step, share)
            set_scaled(at(outputs, 2 * clock.next_output * count), 1.0, saved, count)
            _integrate_to(at(outputs, (2 * clock.next_output + 1) * count), totals, step, share)
            clock.next_output += 1
            if share < 1:  # back to the end, whose pools are the next step's first guess
                observe(system, observed, clock.segment, after, _row(work, _TRIAL), _row(work, _CHANGE))
        _integrate_to(_row(totals, _SO_FAR), totals, step, 1.0)
        set_scaled(at(state, 0), 1.0, _row(work, _TRIAL), len(state))
        clock.time, clock.switch = after, clock.switch if pieces == 1 else 0
        clock.steps, is_observed = clock.steps + 1, True
    return RUNNING
