"""A sequencing batch reactor in the engine. Its steady state is the cycle that repeats under the mean load."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

import numpy as np

from stepfeed.results.building import steady_record
from stepfeed.results.phases import Phases
from stepfeed.results.quantities import Quantities
from stepfeed.results.record import Record
from stepfeed.results.totals import inventory
from stepfeed.simulation.plant.runner import PlantRunner
from stepfeed.simulation.plant.sbr import sbr_flowsheet
from stepfeed.simulation.runner import SimulationState
from stepfeed.subjects.plant import Plant
from stepfeed.subjects.plant.cycle import Cycle
from tanks_in_series import Observation, Repeating, Solver, State, Stretch
from tanks_in_series.signals import Floats, mean

_LONGEST_BLOCK = 15.0  # d
_RTOL = 1e-6  # for the one cycle that is reported
_AGE_MISS = 0.03


class SbrRunner(PlantRunner):
    """As `PlantRunner`. It has no use for a steady state that is near."""

    def __init__(self, plant: Plant, cycle: Cycle, method: str) -> None:
        self.plant, self.cycle, self.method, self.near, self.rtol = plant, cycle, method, None, plant.spec.run.rtol
        self._as_given, self._was_guessed = Solver(sbr_flowsheet(plant, cycle, plant.forcing.days), method), False
        self._phases = Phases(plant, cycle)

    @cached_property
    def _block(self) -> float:
        """Whole cycles that last about a third of a sludge age, d."""
        plant, length = self.plant, self.cycle.length
        age = plant.spec.wastage.srt or plant.tanks.volume[0] / mean(plant.pumps.waste, 0.0, plant.forcing.days)
        return length * max(round(min(age / 3, _LONGEST_BLOCK) / length), 1)

    @cached_property
    def _at_mean_load(self) -> Solver:
        return Solver(sbr_flowsheet(self.plant, self.cycle, self._block, at_mean_load=True), self.method)

    @cached_property
    def steady(self) -> Repeating:  # type: ignore[override]
        times = np.union1d([0.0, self.cycle.length], self._phases.edges(0.0, self.cycle.length))
        return self._at_mean_load.repeating(self._block, times, _RTOL)

    @cached_property
    def solver(self) -> Solver:
        return self._as_given

    @cached_property
    def _folds(self) -> list[str]:
        """No fold is looked for. These are the warnings about the cycle."""
        found = []
        if not self.steady.repeats:
            found.append(
                "The cycle does not quite repeat, even after many sludge ages. A population may be on the edge of "
                "washing out, so take the figures as rough."
            )
        asked, age = self.plant.spec.wastage.srt, self._steady_record.variables["sludge_age"].values
        if asked and abs(age / asked - 1) > _AGE_MISS:
            found.append(
                f"The wasting is that of a sludge age of {asked:g} d with a clear decant. With the solids in the "
                f"effluent, the sludge age is {age:.3g} d."
            )
        return found

    @cached_property
    def _steady_record(self) -> Record:
        last, volumes = self.steady.last, self.plant.tanks.volume
        gain = (inventory(volumes, last.samples[-1]) - inventory(volumes, last.samples[0])) / self.cycle.length
        return steady_record(Quantities(self.plant, last.means), self.method, gain)

    def steady_state(self, time: float) -> State:
        """The repeating cycle, as far into it as the day `time` is."""
        into, state = time % self.cycle.length, self.steady.state
        if 1e-9 < into < self.cycle.length - 1e-9:
            state = self._at_mean_load.advance(state, np.array([0.0, into]), rtol=_RTOL).end
        return state.at(time)

    def _observed(self, state: SimulationState) -> Observation:
        return self.steady.observed if state.is_steady else self.solver.observe(state.water)

    def _fate(self) -> Record:
        return Record({}, {}, {})

    def steady_record(self, whole: bool) -> Record:
        phases, found = Phases(self.plant, self.cycle), self._steady_record
        phases.add(self.steady.last)
        record = Record(dict(found.variables), dict(found.coords), dict(found.attrs), list(found.warnings))
        return phases.joined(self._finished(record, self.steady.state, whole))

    def run_record(self, *arguments: Any) -> Record:  # type: ignore[override]
        self._phases = Phases(self.plant, self.cycle)
        return self._phases.joined(super().run_record(*arguments))

    def _pieces(self, state: State, times: Floats, advance: Callable[[State, Floats], Stretch]) -> Iterator[Stretch]:
        def also_at_edges(start: State, wanted: Floats) -> Stretch:
            edges = self._phases.edges(wanted[0], wanted[-1])
            apart = abs(edges[:, None] - wanted[[0, -1]]).min(axis=1) > 1e-8
            run = advance(start, every := np.union1d(wanted, edges[apart]))
            self._phases.add(run)
            kept = every.searchsorted(wanted)
            return Stretch(wanted, run.samples[kept], run.integrals[kept], run.end)

        return super()._pieces(state, times, also_at_edges)
