"""The same equations solved by SciPy alone. It is slow, and there to check the fast solver against."""

import numpy as np
from scipy.integrate import BDF
from scipy.sparse.linalg import splu

from tanks_in_series.dynamic import ATOL_PER_RTOL, Progress, Trajectory, failure
from tanks_in_series.equations import Equations
from tanks_in_series.errors import SolverError
from tanks_in_series.signals import Floats

RTOL = 1e-6
_MOST_STEPS = 20_000  # in the search for a steady state
_GAUSS_POINTS, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(2)


class _Unpadded:
    """The equations on the active entries alone, as SciPy wants them."""

    def __init__(self, equations: Equations) -> None:
        self.equations, self.state, self.end = equations, np.zeros(equations.size), np.inf

    def padded(self, values: Floats) -> Floats:
        self.state[self.equations.active] = values
        return self.state

    def derivative(self, time: float, values: Floats) -> Floats:
        return self.equations.derivative(time, self.padded(values), before=time >= self.end)[self.equations.active]

    def jacobian(self, time: float, values: Floats) -> object:
        return self.equations.jacobian(time, self.padded(values), level_below_zero=True)

    def observed(self, time: float, values: Floats) -> Floats:
        self.derivative(time, values)
        return self.equations.system.observed


def integrate(
    equations: Equations, state: Floats, times: Floats, *, rtol: float = RTOL, progress: Progress | None = None
) -> Trajectory:
    """As `dynamic.integrate`, by SciPy's BDF with the exact sparse Jacobian. It restarts where an input jumps."""
    problem, knots = _Unpadded(equations), equations.system.times
    outputs = np.zeros((len(times), len(equations.system.observed)))
    totals, values, written, steps = np.zeros(outputs.shape[1]), state[equations.active], 0, 0
    jumps = knots[1:][(np.diff(knots) == 0) & (knots[1:] > times[0]) & (knots[1:] < times[-1])]
    time = times[0]
    for problem.end in (*jumps, times[-1]):
        solver = BDF(
            problem.derivative, time, values, problem.end, rtol=rtol, atol=rtol * ATOL_PER_RTOL, jac=problem.jacobian
        )
        while solver.status == "running":
            # A step may cross one knot but not two, or it could pass over a short peak unseen.
            solver.max_step = knots[min(knots.searchsorted(time, "right") + 1, len(knots) - 1)] - time
            _step(solver, problem)
            between, half = solver.dense_output(), (solver.t - time) / 2
            for point, weight in zip(time + half * (1 + _GAUSS_POINTS), _GAUSS_WEIGHTS, strict=True):
                totals += half * weight * problem.observed(point, between(point))
            while written < len(times) and times[written] <= solver.t:
                outputs[written] = problem.observed(times[written], between(times[written]))
                written += 1
            time, values, steps = solver.t, solver.y, steps + 1
            if progress:
                progress(time)
    means = totals / (times[-1] - times[0])
    return Trajectory(equations.split(outputs), equations.split(means), problem.padded(values), steps)


def _step(solver: BDF, problem: _Unpadded) -> None:
    try:
        solver.step()
    except RuntimeError:  # a singular matrix
        solver.status = "failed"
    if solver.status == "failed":
        raise failure(problem.equations, solver.t, _fastest_changing(problem, solver))


def settle(equations: Equations, state: Floats, lead: float) -> Floats:
    """Run the plant for `lead` days, and on until Newton's method finds a root close by. For `steady_state`."""
    problem = _Unpadded(equations)
    solver = BDF(problem.derivative, 0.0, state[equations.active], 1e6, rtol=1e-4, atol=1e-8, jac=problem.jacobian)
    for _ in range(_MOST_STEPS):
        if solver.t >= lead:
            if (root := _root_near(problem, solver.y)) is not None:
                return problem.padded(root).copy()
            lead = max(2 * solver.t, 10.0)
        if solver.status == "finished":
            break
        _step(solver, problem)
    place = equations.place_of(_fastest_changing(problem, solver))
    raise SolverError(f"No steady state was found: after {solver.t:.0f} days {place} still changes.")


def _root_near(problem: _Unpadded, values: Floats) -> Floats | None:
    root = values
    for _ in range(8):
        try:
            move = splu(problem.jacobian(0.0, root)).solve(problem.derivative(0.0, root))
        except RuntimeError:  # a singular matrix
            return None
        root = root - move
        if not np.all(np.abs(root - values) < 0.2 * np.abs(values) + 1e-3):
            return None
        if np.all(np.abs(move) < 1e-6 * np.abs(root) + 1e-10):
            return root
    return None


def _fastest_changing(problem: _Unpadded, solver: BDF) -> int:
    speed = np.abs(problem.derivative(solver.t, solver.y)) / (np.abs(solver.y) + ATOL_PER_RTOL)
    return int(problem.equations.active[np.argmax(speed)])
