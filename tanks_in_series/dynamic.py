"""Runs through time."""

import sys
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from tanks_in_series.assembly import aligned, records
from tanks_in_series.compiled import layout, rosenbrock
from tanks_in_series.equations import Equations
from tanks_in_series.errors import SolverError
from tanks_in_series.signals import Floats

RTOL = 1e-4
ATOL_PER_RTOL = 1e-3  # g/m3: concentrations below this are held to an absolute error
_DAMPED_FROM = 1e-5  # a tighter run follows a settler's ripples, and needs their true slopes to keep its order
_PIECE_BYTES = 2**24
_FIRST_STEP = 1e-4  # d
_WORK_PER_CALL = 1_000_000  # steps × states between returns to Python, where progress and Ctrl-C are seen
_LEAST_MEAN_STEP = 1e-8  # d; a run that crawls like this would never end

Progress = Callable[[float], None]


class Trajectory(NamedTuple):
    """What a run observed at each output time, its integral until each, and its mean."""

    samples: layout.Observed
    integrals: layout.Observed
    means: layout.Observed
    state: Floats  # at the end
    steps: int


def integrate(
    equations: Equations,
    state: Floats,
    times: Floats,
    *,
    rtol: float = RTOL,
    progress: Progress | None = None,
    most_steps: int = sys.maxsize,
) -> Trajectory:
    """Run from `state` at the first of `times` (d) to the last. `progress` is told the time reached."""
    count = len(equations.system.observed)
    state, outputs, totals = _aligned_copy(state), aligned(2 * len(times), count), aligned(rosenbrock.TOTAL_ROWS, count)
    settings = {"time": times[0], "end": times[-1], "step": _FIRST_STEP, "rtol": rtol, "atol": rtol * ATOL_PER_RTOL}
    clock = records(layout.CLOCK, [settings])
    equations.system.clarifier["damped"] = rtol >= _DAMPED_FROM
    try:
        for time in _advance(equations, clock, state, np.array(times, float), outputs, totals, most_steps):
            if progress:
                progress(time)
    finally:
        equations.system.clarifier["damped"] = False
    return trajectory(equations, times, outputs[::2], outputs[1::2], state, int(clock["steps"][0]))


def trajectory(
    equations: Equations, times: Floats, samples: Floats, integrals: Floats, state: Floats, steps: int
) -> Trajectory:
    """A trajectory from stacks of observed buffers."""
    means = integrals[-1] / (times[-1] - times[0])
    return Trajectory(equations.split(samples), equations.split(integrals), equations.split(means), state, steps)


class Piece(NamedTuple):
    """A stretch of a run, from the output time with the index `first`. Its integrals count from the run's start."""

    first: int
    times: Floats
    samples: layout.Observed
    integrals: layout.Observed


def in_pieces(
    method: Callable[..., Trajectory], equations: Equations, state: Floats, times: Floats, **settings: Any
) -> Iterator[Piece]:
    """`integrate`, or its twin `method`, in pieces that fit in memory. `state` follows the run."""
    length = max(_PIECE_BYTES // (2 * equations.system.observed.nbytes), 2)
    before = equations.split(np.zeros_like(equations.system.observed))
    for first in range(0, len(times), length):
        overlap = min(first, 1)  # each piece starts where the one before ended
        run = method(equations, state, times[first - overlap : first + length], **settings)
        state[:] = run.state
        for integral, earlier in zip(run.integrals, before, strict=True):
            integral += earlier
        before = layout.Observed(*(integral[-1].copy() for integral in run.integrals))
        samples, integrals = (layout.Observed(*(part[overlap:] for part in seen)) for seen in run[:2])
        yield Piece(first, times[first : first + length], samples, integrals)


def _aligned_copy(state: Floats) -> Floats:
    copy = aligned(len(state))
    copy[:] = state
    return copy


def _advance(
    equations: Equations,
    clock: layout.Array,
    state: Floats,
    times: Floats,
    outputs: Floats,
    totals: Floats,
    most_steps: int,
) -> Iterator[float]:
    budget = min(max(_WORK_PER_CALL // equations.size, 200), most_steps)
    status = rosenbrock.RUNNING
    while status == rosenbrock.RUNNING:
        before = float(clock["time"][0])
        status = rosenbrock.advance(*equations.parts, clock, state, times, outputs, totals, budget)
        time = float(clock["time"][0])
        crawling = time - before < budget * _LEAST_MEAN_STEP or clock["steps"][0] >= most_steps
        if status == rosenbrock.STALLED or (status == rosenbrock.RUNNING and crawling):
            raise failure(equations, time, clock["worst"][0])
        yield time


def failure(equations: Equations, time: float, index: int) -> SolverError:
    """The error for a run that cannot get past `time` (d) because of the state's entry `index`."""
    return SolverError(
        f"The solver stalled at day {time:.4f}, on {equations.states.describe(index)}. "
        "Look for an extreme input at that time, an extreme parameter, or a rate that has no limit."
    )
