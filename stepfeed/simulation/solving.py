"""From a plant to the record of its steady state or its run."""

from collections.abc import Callable

import numpy as np

from stepfeed.errors import InputError, suggest
from stepfeed.plant import Plant
from stepfeed.results.building import dynamic_record, steady_record
from stepfeed.results.record import Record
from stepfeed.simulation.fate import with_fate
from stepfeed.simulation.reactor import reactor_of
from tanks_in_series import ModelError, dynamic
from tanks_in_series.equations import Equations
from tanks_in_series.signals import Floats
from tanks_in_series.steady import UnreachableSludgeAge, at_waste, compile_solvers, steady_state

SOLVERS = ("fast", "scipy")
_SECOND = 1 / 86400

Progress = Callable[[float], None]


def solve(
    plant: Plant, *, steady: bool, solver: str = "fast", progress: Progress | None = None, fate: bool = False
) -> Record:
    """The steady state under the mean load, or the run that starts from it. `progress` is told the share done.

    `fate` adds where the steady state's N2O is made and where it leaves, which studies do without.
    """
    if solver not in SOLVERS:
        raise InputError(f"There is no solver '{solver}'.", suggest(solver, SOLVERS), key="solver")
    integrate, settle = dynamic.integrate, None
    if solver == "scipy":
        from tanks_in_series import reference

        integrate, settle = reference.integrate, reference.settle

    reactor, days = reactor_of(plant), plant.forcing.days
    try:
        start = steady_state(reactor.averaged(0.0, days), settle)
    except UnreachableSludgeAge as error:
        mend = "Ask for a sludge age that the plant can reach, or give wastage.flow instead."
        raise InputError(str(error), mend, file=plant.path, key="wastage.srt") from None
    except ModelError as error:
        raise InputError(error.cause, error.mend, file=plant.spec.model.name, key=error.key) from None
    if steady:
        record = steady_record(plant, start, solver)
        return with_fate(record, plant, start) if fate else record

    equations = Equations(at_waste(reactor, start), 0.0, days)
    times = output_times(days, plant.spec.run.output_interval)
    tolerance = {} if plant.spec.run.rtol is None else {"rtol": plant.spec.run.rtol}
    told = None if progress is None else lambda time: progress(time / days)
    run = integrate(equations, start.state, times, progress=told, **tolerance)
    record = dynamic_record(plant, equations, run, times, solver)
    return with_fate(record, plant, start) if fate else record


def output_times(days: float, interval: float) -> Floats:
    """Every `interval` from 0, and the end of the run (d). Dates are kept to the second, so no two are closer."""
    return np.append(np.arange(max(np.ceil((days - _SECOND) / interval), 1)) * interval, days)


def prepare(plant: Plant) -> None:
    """Compile or load what solving this plant needs, so that workers do not each do it."""
    compile_solvers(reactor_of(plant))
