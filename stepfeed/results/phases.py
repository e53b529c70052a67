"""What each phase of a sequencing batch reactor emits and makes."""

import numpy as np

from stepfeed.models.roles import PATHWAYS
from stepfeed.results.quantities import KG_PER_DAY, Quantities
from stepfeed.results.record import Record, described
from stepfeed.subjects.plant import Plant
from stepfeed.subjects.plant.cycle import Cycle
from tanks_in_series import Stretch
from tanks_in_series.signals import Floats


class Phases:
    """Sums by phase, over stretches of a run that were observed at every one of the `edges`."""

    def __init__(self, plant: Plant, cycle: Cycle) -> None:
        self._plant, self._cycle, self._days = plant, cycle, 0.0
        self._amounts = np.zeros((2 + len(PATHWAYS), len(cycle.phases)))  # kg emitted, consumed, and made by pathway

    def edges(self, start: float, end: float) -> Floats:
        """When the phases change between these days."""
        edges = np.unique(self._cycle.edges(end))
        return edges[(edges > start + 1e-8) & (edges < end - 1e-8)]

    def add(self, run: Stretch) -> None:
        cycle, gases = self._cycle, Quantities(self._plant, run.integrals, run.times).nitrogen_gases()
        into = ((run.times[1:] + run.times[:-1]) / 2 + cycle.offset) % cycle.length
        phase = cycle.durations.cumsum()[:-1].searchsorted(into)
        so_far = [gases[f"n2o_{name}"].values[..., 0, :] for name in ("emission", "consumption", "production")]
        for row, gained in zip(self._amounts, np.diff(np.vstack(so_far)), strict=True):
            row += np.bincount(phase, gained, len(row))
        self._days += run.times[-1] - run.times[0]

    def joined(self, record: Record) -> Record:
        """The record, with the variables by phase."""
        phase, (emitted, consumed, *made) = ("phase",), self._amounts / self._days
        part = "as nitrogen: the phase's part of the daily mean"
        record.coords["phase"] = described(phase, np.array(self._cycle.names), None, "phase of the cycle")
        record.variables |= {
            "phase_duration": described(phase, self._cycle.durations, "d", "length of the phase"),
            "phase_n2o_emission": described(phase, emitted, KG_PER_DAY, f"N2O emission {part}"),
            "phase_n2o_consumption": described(phase, consumed, KG_PER_DAY, f"N2O consumption {part}"),
            "phase_n2o_production": described(
                ("pathway", *phase), np.array(made), KG_PER_DAY, f"N2O production {part}"
            ),
        }
        return record
