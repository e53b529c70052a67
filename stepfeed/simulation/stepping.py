"""`Simulation`: a plant that is built once, and then changed, stepped and observed."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from stepfeed.errors import InputError, suggest
from stepfeed.results.record import Field, Record, announce
from stepfeed.results.stores import Store
from stepfeed.simulation.plant.runner import PlantRunner
from stepfeed.simulation.plant.sbr_runner import SbrRunner
from stepfeed.simulation.runner import Runner, SimulationState
from stepfeed.simulation.sensor_tank.runner import TankRunner
from stepfeed.subjects.plant import Plant
from stepfeed.subjects.sensor_tank.tank import SensorTank
from tanks_in_series import METHODS, Observation, Progress, State

_SAME_TIME = 1e-8  # d


class Simulation:
    """A plant at its steady state on day 0, or a sensor-driven tank after its warm-up.

    `solver` is "fast", or "scipy" for the slow reference solver. One simulation serves one thread.
    """

    def __init__(self, plant: Plant, *, solver: str = "fast") -> None:
        self._begin(plant, solver, None)

    def _begin(self, plant: Plant, solver: str, near: State | None) -> None:
        if solver not in METHODS:
            raise InputError(f"There is no solver '{solver}'.", suggest(solver, METHODS), key="solver")
        self._plant, self._method, self._runner = plant, solver, _runner_for(plant, solver, near)
        self._move_to(self._runner.start)

    @property
    def plant(self) -> Plant:
        """The plant with the values that have been set."""
        return self._plant

    @property
    def time(self) -> float:
        """Days since the start of the run."""
        return self._state.water.time

    @property
    def warnings(self) -> list[str]:
        """What is doubtful about the plant as it is now."""
        return self._runner.warnings(self._state)

    @property
    def state(self) -> SimulationState:
        """All that a restart needs: the day, the contents of every unit, and the totals so far.

        It leaves out the plant's values, so it can be given to any simulation with the same tanks and model.
        """
        return self._state

    @state.setter
    def state(self, saved: SimulationState) -> None:
        if not isinstance(saved, SimulationState):
            raise InputError("This is not the state of a simulation.", "Give what `.state` returned.", key="state")
        if not self._runner.fits(saved.water):
            cause = "The state is that of a plant with other tanks, components, settler layers or controllers."
            raise InputError(cause, "Give it to a simulation of that plant.", key="state")
        self._move_to(saved)

    def set(self, values: Mapping[str, Any]) -> None:
        """Change values by dotted key, as `Plant.with_values` does. The contents of the tanks stay as they are."""
        plant, state = self._plant.with_values(values), self._state
        runner = _runner_for(plant, self._method, self._runner.near)
        if _rhythm(plant) != _rhythm(self._plant):
            cause = "This changes the cycle, and with it how full the reactor is at this moment."
            raise InputError(cause, "Make a new Simulation of the changed plant.", key=", ".join(map(str, values)))
        if not runner.fits(state.water) or (state.integral and _streams(plant) != _streams(self._plant)):
            cause = "This changes the number of tanks, or the components, streams, settler layers or controllers."
            raise InputError(cause, "Make a new Simulation of the changed plant.", key=", ".join(map(str, values)))
        if state.integral is not None:
            before, after = self._runner.amounts(state.integral), runner.amounts(state.integral)
            shifts = {name: state.corrections.get(name, 0) + before[name].values - after[name].values for name in after}
            state = replace(state, corrections=shifts)
        announce(sentence for sentence in plant.warnings if sentence not in self._plant.warnings)
        self._plant, self._runner = plant, runner
        self._move_to(state)

    def step(self, days: float) -> None:
        """Run on for this many `days`."""
        if isinstance(days, bool) or not isinstance(days, Real) or not 0 <= days < math.inf:
            raise InputError(
                f"{days!r} is not a length of time.", "Give days, such as 1 / 96 for 15 minutes.", key="days"
            )
        if (end := self.time + days) > self._plant.forcing.days + _SAME_TIME:
            self._lengthen(end)
        if end > self.time:
            state = self._state
            run = self._runner.solver.advance(state.water, np.array([self.time, end]), rtol=self._runner.rtol)
            integral = run.integrals[-1] if state.integral is None else state.integral + run.integrals[-1]
            first = state.first or run.samples[0]
            self._move_to(SimulationState(run.end, False, state.since, first, integral, state.corrections))

    def steady(self) -> None:
        """Move to the steady state of the present values, under the mean load. Means and totals count from here."""
        self._move_to(SimulationState(self._runner.steady_state(self.time), is_steady=True, since=self.time))

    def observe(self, name: str) -> np.ndarray:
        """The result variable `name` now, in its usual unit: the last value that the run so far would hold."""
        state = self._state
        if name.endswith("_cumulative") and name not in self._variables:
            integral = state.integral or self._runner.solver.observe(state.water) / math.inf
            for key, amount in self._runner.amounts(integral).items():
                self._variables[key] = amount._replace(values=amount.values + state.corrections.get(key, 0))
        while name not in self._variables:
            if (group := next(self._groups, None)) is None:
                raise InputError(f"There is no result variable called '{name}'.", suggest(name, self._variables))
            self._variables |= group
        return np.array(self._variables[name].values)

    def _move_to(self, state: SimulationState) -> None:
        self._state = state
        self._variables: dict[str, Field] = {}
        self._groups: Iterator[dict[str, Field]] = self._runner.variables(state)

    def _lengthen(self, end: float) -> None:
        """A typical day repeats without end. A data file does not, and says so."""
        days = self._plant.forcing.days
        try:
            self.set({"run.days": days * math.ceil(2 * end / days)})
        except InputError:
            self.set({"run.days": end})

    def __repr__(self) -> str:
        return f"<Simulation of {self._plant.name!r} on day {self.time:g}>"


def _streams(subject: Plant | SensorTank) -> int:
    return len(subject.streams) if isinstance(subject, Plant) else 0


def _rhythm(subject: Plant | SensorTank) -> list[tuple[str, float]]:
    return [(phase.kind, phase.duration) for phase in subject.spec.phases] if isinstance(subject, Plant) else []


def _runner_for(subject: Plant | SensorTank, method: str, near: State | None) -> Runner:
    if isinstance(subject, SensorTank):
        return TankRunner(subject, method)
    if not isinstance(subject, Plant):
        raise InputError(f"{subject!r:.60} is not a plant.", "Load one with stepfeed.load first.", key="plant")
    return SbrRunner(subject, subject.cycle, method) if subject.cycle else PlantRunner(subject, method, near)


def solve(
    plant: Plant,
    *,
    steady: bool,
    solver: str = "fast",
    progress: Progress | None = None,
    whole: bool = False,
    saved: str = "",
    store: Store | None = None,
    near: State | None = None,
) -> Record:
    """The steady state under the mean load, or the run that starts from it. `progress` is told the share done.

    A run starts from the `saved` final state of another instead, if there is one. `whole` adds what studies do
    without: the final state, and where the steady state's N2O is made and where it leaves. A run's values over time
    go to `store`, or else stay in memory. `near`, from `first_guess`, makes the steady state quicker to find.
    """
    simulation = Simulation.__new__(Simulation)
    simulation._begin(plant, solver, near)
    runner = simulation._runner
    return runner.steady_record(whole) if steady else runner.run_record(progress, whole, saved, store or Store())


def step_through(simulation: Simulation, times: np.ndarray) -> tuple[dict[str, Field], Observation]:
    """Run from the first of `times` (d) to the last, and give the variables and the engine's samples at them all.

    Totals count from the end, so that a state can be taken back and run with other values at no cost.
    """
    runner = simulation._runner
    run = runner.solver.advance(simulation.state.water, times, rtol=runner.rtol)
    simulation._move_to(SimulationState(run.end, is_steady=False, since=run.end.time))
    return runner.over_time(run.samples, times), run.samples


def first_guess(plant: Plant) -> State:
    """Where the plant starts. Every member of a study may be solved from it, so that their order does not matter."""
    return Simulation(plant).state.water


def prepare(plant: Plant) -> None:
    """Compile or load what solving this plant needs, so that workers do not each do it."""
    _runner_for(plant, "fast", None).compile()
