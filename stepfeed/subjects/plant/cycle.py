"""The cycle of a sequencing batch reactor, checked."""

from dataclasses import dataclass

import numpy as np

from stepfeed.errors import InputError
from stepfeed.subjects.plant import sludge_line
from stepfeed.subjects.plant.equipment import Phase
from stepfeed.subjects.plant.forcing import Forcing
from stepfeed.subjects.plant.schema import Spec
from stepfeed.subjects.tables import DEFAULT_START
from tanks_in_series.signals import Floats, mean

MOST_EXCHANGE = 0.8  # of the full volume, in one cycle


@dataclass(frozen=True, eq=False)
class Cycle:
    """`phases` in order, with their `names`. The run starts `offset` days into a cycle."""

    phases: tuple[Phase, ...]
    names: tuple[str, ...]
    offset: float

    @property
    def durations(self) -> Floats:
        """d, by phase."""
        return np.array([phase.duration for phase in self.phases])

    @property
    def length(self) -> float:
        """d."""
        return float(self.durations.sum())

    def shares(self, kind: str) -> Floats:
        """How what is filled, wasted or decanted in a cycle divides among the phases."""
        own = self.durations * [phase.kind == kind for phase in self.phases]
        return own / own.sum()

    def edges(self, end: float) -> Floats:
        """By cycle, when each phase starts and when the last one ends (d), for the cycles from day 0 to day `end`."""
        starts = self.length * np.arange(np.ceil((end + self.offset) / self.length + 1e-9)) - self.offset
        # On whole milliseconds, an edge falls exactly on an output time that is meant to be the same.
        return np.round((starts[:, None] + np.append(0, self.durations.cumsum())) * 86_400_000) / 86_400_000


def cycle_of(spec: Spec, forcing: Forcing, inflow: float) -> Cycle | None:
    """The plant's cycle, if it has phases. `inflow` is the mean of the influent and the side streams, m3/d."""
    if not spec.phases:
        return None
    _check_plant(spec)
    kinds, names = [phase.kind for phase in spec.phases], [phase.name or phase.kind for phase in spec.phases]
    if missing := [kind for kind in ("fill", "decant", "waste") if kind not in kinds]:
        mend = f'Add a [[phase]] with kind = "{missing[0]}" and a duration.'
        raise InputError(f"The cycle has no phase to {missing[0]} in.", mend, key="phase")
    if "fill" in kinds[min(kinds.index("decant"), kinds.index("waste")) :]:
        raise InputError("The reactor is filled after it is drawn from.", "List the fills first.", key="phase")
    if twice := next((name for name in names if names.count(name) > 1), None):
        raise InputError(f"Two phases are called '{twice}'.", "Give each a name of its own.", key="phase")
    length, volume = sum(phase.duration for phase in spec.phases), spec.zones[0].volume
    if inflow * length > MOST_EXCHANGE * volume:
        cause = f"A cycle of {24 * length:.3g} h brings {inflow * length:,.0f} m3, and the reactor holds {volume:,.0f}."
        mend = 'Give the volume of all basins together when they are full, and durations such as "90 min".'
        raise InputError(cause, mend, key=f"zone.{spec.zones[0].name}.volume")
    wasted = mean(forcing.operation.get("wastage.flow") or spec.wastage.flow or 0.0, 0.0, forcing.days)  # type: ignore[arg-type]
    if not 0 < (wasted or volume / (spec.wastage.srt or np.inf)) < inflow:
        mend = "Give wastage.srt, longer than the retention time, or a smaller wastage.flow of mixed liquor."
        raise InputError("The waste sludge must be more than nothing, and less than the inflow.", mend, key="wastage")
    # Counted from one midnight for every run, so that a run that continues another keeps its rhythm.
    elapsed = float((forcing.start - DEFAULT_START) / np.timedelta64(1, "D"))
    return Cycle(spec.phases, tuple(names), elapsed % length)


def _check_plant(spec: Spec) -> None:
    if len(spec.zones) > 1 or spec.zones[0].tanks > 1:
        mend = "Give one zone of one tank, with the volume of all basins together."
        raise InputError("A plant with [[phase]] sections is a batch reactor.", mend, key="zone")
    others = {
        "ras": spec.ras.flow or spec.ras.ratio,
        "recycle": spec.recycles,
        "intermittent": spec.intermittents,
        "clarifier.area": spec.clarifier.area,
        **{section: getattr(spec, section) for section in ("digester", *sludge_line.SECTIONS)},
    }
    for key in (key for key, given in others.items() if given):
        raise InputError("A sequencing batch reactor cannot have this.", "Remove it, or the phases.", key=key)
