"""The sensors' log: read once, and put on the run's clock."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from stepfeed.errors import InputError
from stepfeed.io.clock import Clock
from stepfeed.io.readers import ReadOptions, Table
from stepfeed.io.text import Snapshot
from stepfeed.subjects import values as v
from stepfeed.subjects.files import Files
from stepfeed.subjects.sensor_tank.schema import KINDS, OPTIONAL, Run, Sensors
from stepfeed.subjects.tables import DEFAULT_START, read_table
from tanks_in_series.signals import Floats, Series, Signal

_SECOND = 1 / 86400
_LEAST_SOLIDS = 50.0  # g/m3; a mean below this is in g/L


@dataclass(frozen=True, eq=False)
class Log:
    """Signals by sensor, in days on `clock`. The log has a row every `step` days.

    Day 0 is day `zero` of the `table`, whose `readings` say what was flagged, filled or at a probe's floor.
    """

    clock: Clock
    days: float
    zero: float
    step: float
    signals: Mapping[str, Signal]
    table: Table
    checksums: Mapping[str, str]
    warnings: list[str]
    is_constant: bool = False

    @property
    def start(self) -> np.datetime64:
        """What the clock reads on day 0."""
        assert self.clock.start is not None
        return self.clock.start

    @property
    def lead(self) -> float:
        """The days by which the log begins before the run."""
        return self.zero - self.table.period[0]

    def is_filled(self, days: Floats) -> Floats:
        """1 at each of `days` on which some sensor has no sample of its own, else 0."""
        return np.any([one.in_gap(days + self.zero) for one in self.table.readings.values()], axis=0).astype(float)


def read_log(sensors: Sensors, run: Run, folder: Files) -> Log:
    """The log over the run's period."""
    path = folder.read(sensors.file, "sensors.file")
    table = _read(path, sensors)
    series = table.series
    clock, zero, days = _window(table, run, path)
    signals: dict[str, Signal] = {name: _constant(name, value) for name, value in sensors.constants.items()}
    for name, one in series.items():
        values = one.values - sensors.zero.get(name, 0.0)
        signals[name] = Series(one.times - zero, values if name == "temperature" else np.maximum(values, 0))
    for name in sensors.zero.keys() - series.keys():
        raise InputError(f"No column is read for {name}.", "Remove this line.", key=f"sensors.zero.{name}")
    solids = signals["solids"]
    if (usual := float(np.mean(solids.values if isinstance(solids, Series) else solids))) < _LEAST_SOLIDS:
        mend = 'If they are in g/L, write units = { solids = "g/L" }, or for a constant "3.5 g/L".'
        cause = f"The solids average {usual:.3g} g/m3, which is no activated sludge."
        if facts := table.columns.get("solids"):
            raise InputError(cause, mend, file=path, key=f"column '{facts.header}'")
        raise InputError(cause, mend, key="sensors.constants.solids")
    warnings = [f"{path.name}: {warning}" for warning in table.warnings]
    return Log(clock, days, zero, _usual_step(table), signals, table, {path.name: table.checksum}, warnings)


@lru_cache(maxsize=8)
def _usual_step(table: Table) -> float:
    steps = [np.diff(np.unique(readings.days)) for readings in table.readings.values()]
    return min((float(np.median(own)) for own in steps if len(own)), default=np.inf)


def _constant(name: str, value: object) -> float:
    low, high = {"temperature": (v.COLDEST, v.WARMEST), "ph": (0, 14)}.get(name, (0, v.LARGEST))
    try:
        return v.number(None if name == "ph" else KINDS[name], low, high)(value)
    except InputError as error:
        raise InputError(error.cause, error.mend, key=f"sensors.constants.{name}") from None


def _read(path: Snapshot, sensors: Sensors) -> Table:
    if sensors.fill == "none":
        raise InputError("The tank needs a value at every moment.", 'Write fill = "linear".', key="sensors.fill")
    wanted = {name: kind for name, kind in KINDS.items() if name not in sensors.constants}
    settings = {name: getattr(sensors, name) for name in (*ReadOptions.model_fields, "columns", "units", "flags")}
    for setting in ("columns", "units", "flags"):
        if not isinstance(given := settings[setting], tuple):
            settings[setting] = v.FrozenDict({k: text for k, text in given.items() if k not in sensors.constants})
    table = read_table(path, wanted, settings, "sensors.file")
    if lacking := [name for name in wanted if name not in table.series and name not in OPTIONAL]:
        name = lacking[0]
        if name in table.empty:
            mend = f"Choose another column, or give constants = {{ {name} = ... }}."
            cause = f"The tank needs its {name}, and this column has no value to use."
            raise InputError(cause, mend, file=path, key=f"column '{table.empty[name]}'")
        raise InputError(
            f"No column of {path.name} was recognised as {' or '.join(lacking)}.",
            f'Name it, like columns = {{ {name} = "its header" }}, or give constants = {{ {name} = ... }}.',
            key="sensors.columns",
        )
    return table


def _window(table: Table, run: Run, path: Snapshot) -> tuple[Clock, float, float]:
    """The run's clock, the table's day at its start, and the run's length (d)."""
    first, last = table.period
    period = f"The log runs from {table.clock.describe(first)} to {table.clock.describe(last)}."
    if last <= first:
        raise InputError("The log has only one time.", "Give two or more rows.", file=path)
    own = Clock(DEFAULT_START) if table.start is None else table.clock
    clock = own.from_day(first) if run.start is None else own.at(run.start)
    zero = first if table.start is None or run.start is None else own.day_of(clock)
    if not first - _SECOND <= zero < last:
        raise InputError(f"The start lies outside the data. {period}", "Choose a date within it.", key="run.start")
    if (days := run.days or last - zero) > min(last - zero + _SECOND, v.MOST_DAYS):
        mend = f"Set run.days to {min(last - zero, v.MOST_DAYS):.10g} or less."
        raise InputError(f"The run of {days:.10g} d is too long. {period}", mend, key="run.days")
    return clock, zero, days
