"""A plant in the engine: its steady state, its run, and their records."""

import hashlib
from collections.abc import Callable, Iterator
from functools import cached_property, partial

import numpy as np

from stepfeed.errors import InputError
from stepfeed.results.building import coordinates, dynamic_record, moments, steady_record, whole_run
from stepfeed.results.cautions import cautions
from stepfeed.results.quantities import Quantities
from stepfeed.results.record import Field, Record
from stepfeed.results.stores import Store
from stepfeed.results.times import as_cumulative, as_means, output_times, time_coordinate
from stepfeed.results.totals import inventory
from stepfeed.simulation.plant.continuing import FINAL_STATE, final_state, restored
from stepfeed.simulation.plant.fate import fate_of
from stepfeed.simulation.plant.flowsheet import flowsheet_of
from stepfeed.simulation.plant.folds import fold_warnings
from stepfeed.simulation.plant.tightening import Tightening
from stepfeed.simulation.runner import SimulationState
from stepfeed.subjects.plant import Plant
from tanks_in_series import Observation, Progress, Solver, State, Steady, Stretch, UnreachableSludgeAge
from tanks_in_series.signals import Floats


class PlantRunner:
    """As `Runner`. Its steady state is sought from the one that is `near`, if there is one."""

    def __init__(self, plant: Plant, method: str, near: State | None) -> None:
        self.plant, self.method, self.near, self.rtol = plant, method, near, plant.spec.run.rtol
        self._as_given, self._was_guessed = Solver(flowsheet_of(plant), method), near is not None

    @cached_property
    def steady(self) -> Steady:
        try:
            steady = self._as_given.steady(0.0, self.plant.forcing.days, near=self.near)
        except UnreachableSludgeAge as error:
            mend = "Ask for a sludge age that the plant can reach, or give wastage.flow instead."
            if error.escaping:
                has_settler = self.plant.spec.clarifier.area
                clarifier = "a larger clarifier.area" if has_settler else "less clarifier.effluent_solids"
                mend = f"Give {clarifier}, or a shorter sludge age."
            raise InputError(str(error), mend, file=self.plant.path, key="wastage.srt") from None
        self.near = steady.state
        return steady

    @cached_property
    def _folds(self) -> list[str]:
        return fold_warnings(self.plant, self.steady)

    @property
    def _depends_on_guess(self) -> bool:
        """Beside a fold there can be two steady states, and a study must give the one that a plain run does."""
        return self._was_guessed and bool(self._folds)

    @cached_property
    def solver(self) -> Solver:
        """A sludge age is held by the waste flow that gives it at steady state."""
        return self._as_given if self.plant.spec.wastage.srt is None else Solver(self.steady.flowsheet, self.method)

    @property
    def start(self) -> SimulationState:
        return SimulationState(self.steady.state, is_steady=True)

    def steady_state(self, time: float) -> State:
        return self.steady.state.at(time)

    def compile(self) -> None:
        self._as_given.compile()

    def fits(self, state: State) -> bool:
        return self._as_given.fits(state)

    def amounts(self, integral: Observation) -> dict[str, Field]:
        return as_cumulative(Quantities(self.plant, integral).nitrogen_gases())

    def variables(self, state: SimulationState) -> Iterator[dict[str, Field]]:
        plant = self.plant
        now = Quantities(plant, self._observed(state))
        yield (states := now.states())
        yield (flows := now.flows())
        means, gain = self._means(state, now)
        averaged = states | flows if means is now else moments(means)
        yield whole_run(means, averaged, gain)
        yield as_means(averaged)
        time = time_coordinate(plant.forcing.clock, np.array([state.water.time]))
        yield coordinates(plant) | {"time": time._replace(values=time.values[0])}
        fate = self._fate()
        yield fate.variables | fate.coords

    def over_time(self, samples: Observation, times: np.ndarray) -> dict[str, Field]:
        return moments(Quantities(self.plant, samples, times))

    def warnings(self, state: SimulationState) -> list[str]:
        now = Quantities(self.plant, self._observed(state))
        means, gain = self._means(state, now)
        variables = moments(now) | whole_run(means, moments(means), gain)
        found = cautions(self.plant, variables, now.observed, None, 0.0, is_steady=state.is_steady)
        return found + self._folds

    def _observed(self, state: SimulationState) -> Observation:
        if not state.is_steady:
            return self.solver.observe(state.water)
        is_own = "steady" in vars(self) and state.water.values is self.steady.state.values
        return (
            self.steady.observed
            if is_own
            else self.solver.observe(state.water, mean_over=(0.0, self.plant.forcing.days))
        )

    def _means(self, state: SimulationState, now: Quantities) -> tuple[Quantities, np.ndarray]:
        """The means of the run so far, and the plant's mean gain of each component (g/d)."""
        if state.integral is None or state.first is None:
            return now, np.zeros(len(now.names))
        days, volumes = state.water.time - state.since, self.plant.tanks.volume
        gain = (inventory(volumes, now.observed) - inventory(volumes, state.first)) / days
        return Quantities(self.plant, state.integral / days), gain

    def steady_record(self, whole: bool) -> Record:
        if self._depends_on_guess:
            return PlantRunner(self.plant, self.method, None).steady_record(whole)
        record = steady_record(Quantities(self.plant, self.steady.observed), self.method)
        return self._finished(record, self.steady.state, whole)

    def run_record(self, progress: Progress | None, whole: bool, saved: str, store: Store) -> Record:
        if self._depends_on_guess:
            return PlantRunner(self.plant, self.method, None).run_record(progress, whole, saved, store)
        plant, solver, days, run = self.plant, self.solver, self.plant.forcing.days, self.plant.spec.run
        state, warnings = restored(plant, self.steady.state, saved) if saved else (self.steady.state, [])
        by_day = progress and (lambda day: progress(day / days))
        advance = partial(solver.advance, rtol=run.rtol, progress=by_day)
        if run.spin_up:
            state = advance(state, np.array([0.0, run.spin_up])).end
        times = run.spin_up + output_times(days - run.spin_up, run.output_interval)
        tightening = Tightening(plant, solver, self.steady.observed, by_day)

        def pieces() -> Iterator[Stretch]:
            nonlocal state
            for piece in self._pieces(state, times, advance if run.rtol or self.method != "fast" else tightening):
                state = piece.end
                yield piece

        record = dynamic_record(plant, pieces(), times, solver.flowsheet.waste, self.method, store)
        record.warnings[:0] = warnings
        if whole:
            record.attrs["final_time"] = str(record.coords["time"].values[-1].astype("datetime64[s]"))
            if saved:
                record.attrs["continues"] = f"the state with the SHA-256 {hashlib.sha256(saved.encode()).hexdigest()}"
        return self._finished(record, state, whole)

    def _pieces(self, state: State, times: Floats, advance: Callable[[State, Floats], Stretch]) -> Iterator[Stretch]:
        return self.solver.in_pieces(state, times, advance)

    def _fate(self) -> Record:
        return fate_of(self.plant, self.steady)

    def _finished(self, record: Record, end: State, whole: bool) -> Record:
        record.warnings += self._folds
        if whole:
            fate = self._fate()
            record.attrs[FINAL_STATE] = final_state(self.plant, end)
            record.variables |= fate.variables
            record.coords |= fate.coords
        return record
