"""Runs through time."""

import sys
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tanks_in_series.errors import SolverError
from tanks_in_series.native.records import Array, aligned
from tanks_in_series.network.equations import Equations
from tanks_in_series.network.observation import Observation
from tanks_in_series.signals import Floats
from tanks_in_series.solvers import linear, rosenbrock
from tanks_in_series.solvers.clock import Clock

RTOL = 1e-4
ATOL_PER_RTOL = 1e-3  # g/m3: concentrations below this are held to an absolute error
FIRST_STEP = 1e-4  # d
_DAMPED_FROM = 1e-5  # a tighter run follows a settler's ripples, and needs their true slopes to keep its order
_WORK_PER_CALL = 1_000_000  # steps × states between returns to Python, where progress and Ctrl-C are noticed
_LEAST_MEAN_STEP = 1e-8  # d; a run that crawls like this would never end

Progress = Callable[[float], None]


class Trajectory(NamedTuple):
    """What a run observed at each output time, its integral until each, and its mean."""

    samples: Observation
    integrals: Observation
    means: Observation
    state: Floats  # at the end
    steps: int
    next_step: float  # d


def integrate(
    equations: Equations,
    state: Floats,
    times: Floats,
    *,
    rtol: float = RTOL,
    progress: Progress | None = None,
    first_step: float = FIRST_STEP,
    most_steps: int = sys.maxsize,
) -> Trajectory:
    """Run from `state` at the first of `times` (d) to the last. `progress` is told the time reached."""
    equations.link(linear.factor, linear.solve)
    system, size, times = equations.system, equations.layout.size, np.array(times, float)
    outputs, totals = (aligned(rows, len(system.buffer)) for rows in (2 * len(times), rosenbrock.TOTAL_ROWS))
    rows = aligned(1 + rosenbrock.WORK_ROWS, size)
    rows[0] = state
    clock = Clock(time=times[0], end=times[-1], step=first_step, rtol=rtol, atol=rtol * ATOL_PER_RTOL).as_record()
    arguments = system, equations.observed, equations.linear, rows[1:], clock, rows[0], times, outputs, totals
    budget, status = min(max(_WORK_PER_CALL // size, 200), most_steps), rosenbrock.RUNNING
    system.settings["damped"] = rtol >= _DAMPED_FROM
    try:
        while status == rosenbrock.RUNNING:
            before = float(clock["time"][0])
            status = rosenbrock.advance(*arguments, budget)
            equations.check_slopes()
            time = float(clock["time"][0])
            if status == rosenbrock.STALLED or (
                status == rosenbrock.RUNNING and _crawls(clock, before, budget, most_steps)
            ):
                raise failure(equations, time, clock["worst"][0])
            if progress:
                progress(time)
    finally:
        system.settings["damped"] = False
    steps, next_step = int(clock["steps"][0]), float(clock["step"][0])
    return trajectory(equations, times, outputs[::2], outputs[1::2], rows[0].copy(), steps, next_step)


def _crawls(clock: Array, before: float, budget: int, most_steps: int) -> bool:
    return clock["time"][0] - before < budget * _LEAST_MEAN_STEP or clock["steps"][0] >= most_steps


def trajectory(
    equations: Equations, times: Floats, samples: Floats, integrals: Floats, state: Floats, steps: int, next_step: float
) -> Trajectory:
    """A trajectory from stacks of observed buffers."""
    sampled, summed = Observation(equations.key, samples), Observation(equations.key, integrals)
    return Trajectory(sampled, summed, summed[-1] / (times[-1] - times[0]), state, steps, next_step)


def failure(equations: Equations, time: float, index: int) -> SolverError:
    """The error for a run that cannot get past `time` (d) because of the state's entry `index`."""
    return SolverError(
        f"The solver stalled at day {time:.4f}, on {equations.layout.describe(index)}. "
        "Look for an extreme input at that time, an extreme parameter, or a rate that has no limit."
    )
