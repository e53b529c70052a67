"""What `Simulation` needs of each kind of subject."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from stepfeed.results.record import Field, Record
from stepfeed.results.stores import Store
from tanks_in_series import Observation, Progress, Solver, State


@dataclass(frozen=True, eq=False, repr=False)
class SimulationState:
    """All that a restart needs: the day, the contents of every unit, and the totals so far. It can be pickled."""

    water: State
    is_steady: bool  # if so, it is observed under the mean load
    since: float = 0.0  # the day from which the totals count
    first: Observation | None = None  # on that day
    integral: Observation | None = None  # since that day
    # What `integral` would misstate, because coefficients or sizes have been changed on the way.
    corrections: dict[str, np.ndarray] = field(default_factory=dict)


class Runner(Protocol):
    """One subject, with fixed values, in the engine."""

    rtol: float | None
    near: State | None  # the last steady state that is known

    @property
    def solver(self) -> Solver:
        """For runs through time."""

    @property
    def start(self) -> SimulationState:
        """Where a run starts."""

    def steady_state(self, time: float) -> State:
        """Under the mean load, on the day `time`."""

    def compile(self) -> None:
        """Compile or load all that solving needs."""

    def fits(self, state: State) -> bool:
        """Whether the state has the subject's tanks, components and equipment."""

    def amounts(self, integral: Observation) -> dict[str, Field]:
        """The cumulative variables."""

    def variables(self, state: SimulationState) -> Iterator[dict[str, Field]]:
        """The other variables and the coordinates of the run so far, at its end. The cheapest come first."""

    def over_time(self, samples: Observation, times: np.ndarray) -> dict[str, Field]:
        """The variables that have a value at each of `times` (d), but for those that a sensor gives."""

    def warnings(self, state: SimulationState) -> list[str]:
        """What is doubtful about the subject in this state."""

    def steady_record(self, whole: bool) -> Record:
        """The result of the steady state."""

    def run_record(self, progress: Progress | None, whole: bool, saved: str, store: Store) -> Record:
        """The result of the whole run."""
