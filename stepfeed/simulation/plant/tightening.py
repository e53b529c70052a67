"""The fast solver, with its tolerance tightened wherever the usual one proves too loose."""

import numpy as np

from stepfeed.results.cautions import BALANCE_GAP
from stepfeed.results.quantities import ROUNDING, Quantities
from stepfeed.results.totals import balance_errors, inventory
from stepfeed.subjects.plant import Plant
from tanks_in_series import RTOL, Observation, Progress, Solver, SolverError, State, Stretch
from tanks_in_series.signals import Floats

_TOLERANCES = (RTOL, 1e-5, 1e-6, 1e-7)
_MARGIN = 0.9  # the result's balances are judged against its own load, which is not quite the mean load


class Tightening:
    """`Solver.advance`, repeated more tightly while a balance stays open or a concentration dips below zero.

    Step control sees neither: it judges the state at the ends of steps, and the totals and outputs lie between them.
    """

    def __init__(self, plant: Plant, solver: Solver, mean_load: Observation, progress: Progress | None) -> None:
        self.plant, self.solver, self.usual, self.progress = plant, solver, mean_load, progress
        self.positive = np.array([not component.signed for component in plant.model.components.values()])
        clarifier = plant.spec.clarifier
        self.conserved = ("cod",) if clarifier.area and clarifier.composition == "feed" else ("cod", "nitrogen")

    def __call__(self, state: State, times: Floats) -> Stretch:
        earlier = np.zeros(len(self.positive))
        for rtol in _TOLERANCES[:-1]:
            try:
                run = self.solver.advance(state, times, rtol=rtol, progress=self.progress)
            except SolverError:
                if rtol < RTOL:
                    raise
            else:
                lowest = np.minimum(run.samples.concentrations.min(axis=(0, 1)), run.samples.outlet.min(axis=0))
                # A dip that a tighter run repeats is the model's own.
                self.positive &= (lowest > -ROUNDING) | (abs(lowest - earlier) > -0.01 * lowest)
                if (lowest[self.positive] > -ROUNDING).all() and self._is_balanced(run):
                    return run
                earlier = lowest
        return self.solver.advance(state, times, rtol=_TOLERANCES[-1], progress=self.progress)

    def _is_balanced(self, run: Stretch) -> bool:
        first, last = (inventory(self.plant.tanks.volume, run.samples[i]) for i in (0, -1))
        gain = (last - first) / (run.times[-1] - run.times[0])
        errors = balance_errors(Quantities(self.plant, run.means), gain, self.usual)
        return all(errors[name] <= _MARGIN * BALANCE_GAP for name in self.conserved)
