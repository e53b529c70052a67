"""What drives a plant: its influent and temperature over the run, from constants, a typical day and a file."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from stepfeed.errors import InputError, suggest
from stepfeed.plant import daily
from stepfeed.plant.document import locate, mend_for_key
from stepfeed.plant.layout import read_only
from stepfeed.plant.schema import KEYS, Influent, Spec
from stepfeed.plant.values import COLDEST, LARGEST, MOST_DAYS, WARMEST, FrozenDict
from stepfeed.readers.options import ReadOptions
from tanks_in_series.signals import Series, Signal, mean, scaled

if TYPE_CHECKING:
    from stepfeed.readers import Table

DEFAULT_DAYS = 40.0
DEFAULT_START = np.datetime64("2000-01-01T00:00:00")
_SECOND = 1 / 86400


@dataclass(frozen=True, eq=False)
class Forcing:
    """Signals over `days` (d) from `start`, in m3/d, g/m3 and °C. `concentrations` has every component of the model.

    `notes` are warnings. `origins` says where each quantity that is given came from.
    """

    start: np.datetime64
    days: float
    flow: Signal
    concentrations: Mapping[str, Signal]
    temperature: Signal
    mean_flow: float
    checksums: Mapping[str, str]
    origins: Mapping[str, str]
    notes: list[str]

    @property
    def is_constant(self) -> bool:
        """Whether nothing changes with time."""
        signals = (self.flow, self.temperature, *self.concentrations.values())
        return not any(isinstance(signal, Series) and np.ptp(signal.values) > 0 for signal in signals)


def extremes(signal: Signal, days: float) -> tuple[float, float]:
    """The lowest and the highest value from day 0 to `days`."""
    if not isinstance(signal, Series):
        return signal, signal
    inside = signal.values[signal.times.searchsorted(0.0) : signal.times.searchsorted(days, "right")]
    values = np.concatenate([inside, np.interp([0.0, days], signal.times, signal.values)])
    return float(values.min()), float(values.max())


def build_forcing(spec: Spec, kinds: Mapping[str, str], folder: Path, changed: Collection[str]) -> Forcing:
    """`kinds` gives each component's kind of unit. `changed` holds the keys that were set after loading."""
    influent = spec.influent
    _check_names(spec, kinds)
    start = DEFAULT_START if spec.run.start is None else np.datetime64(spec.run.start, "s")
    days, notes, checksums = spec.run.days or DEFAULT_DAYS, [], {}
    measured: Mapping[str, Series] = {}
    if influent.file is not None:
        path = locate(influent.file, folder)
        table = _read(path, kinds, influent)
        start, days, measured = _window(table, spec, start)
        notes, checksums = list(table.notes), {path.name: table.checksum}
        if table.unused:
            notes.append(f"These columns of {path.name} were not used: {', '.join(table.unused)}.")
        for name in measured:
            if (key := name if name == "temperature" else f"influent.{name}") in changed:
                notes.append(f"Setting {key} has no effect, since {path.name} has a column for it.")
    elif influent.columns:
        raise InputError("Columns are named, but no file.", "Add file = ... or remove them.", key="influent.columns")
    if influent.flow is None and "flow" not in measured:
        raise InputError(
            "The influent has no flow.",
            "Give flow in m3/d, or a file with a flow column (name it in influent.columns if need be).",
            key="influent.flow",
        )

    constants = {"flow": influent.flow or 0.0, "temperature": spec.temperature, **influent.concentrations}
    varying = _typical_days(spec, constants, measured, days, start)
    signals: dict[str, Signal] = {**constants, **varying, **measured}
    origins = dict.fromkeys(constants, "constant") | dict.fromkeys(varying, "typical day")
    if measured and varying:
        notes.append(f"The file has no column for {', '.join(varying)}, so influent.daily still shapes them.")
    mean_flow = _mean_flow(signals["flow"], days)
    if mean_flow <= 0:
        raise InputError("The flow is zero throughout the run.", "Check the flow and the period.", key="influent")
    return Forcing(
        start=start,
        days=days,
        flow=signals["flow"],
        concentrations=FrozenDict({name: signals.get(name, 0.0) for name in kinds}),
        temperature=signals["temperature"],
        mean_flow=mean_flow,
        checksums=FrozenDict(checksums),
        origins=FrozenDict(origins | dict.fromkeys(measured, "file")),
        notes=notes,
    )


def _check_names(spec: Spec, components: Collection[str]) -> None:
    influent = spec.influent
    for name in influent.concentrations:
        if name not in components:
            misplaced = any(name in keys for keys in KEYS.values())
            raise InputError(
                f"This is neither a key of [influent] nor a component of the model {spec.model.name}.",
                mend_for_key("influent", name)
                if misplaced
                else suggest(name, [*components, *KEYS["influent"]], len(components)),
                key=f"influent.{name}",
            )
    for name in influent.daily:
        if name not in components and name not in ("flow", "concentration"):
            raise InputError(
                f"This is not flow, concentration or a component of the model {spec.model.name}.",
                suggest(name, ["flow", "concentration", *components], 24),
                key=f"influent.daily.{name}",
            )


# Series hash by identity, and the same ones come back for every plant of a study.
@lru_cache(maxsize=8)
def _mean_flow(flow: Signal, days: float) -> float:
    return mean(flow, 0.0, days)


_scaled = lru_cache(maxsize=32)(scaled)


@lru_cache(maxsize=16)
def _weighted_by_file(shape: Series, flow: Series, days: float) -> float:
    return mean(shape, 0.0, days, weight=flow)


def _typical_days(
    spec: Spec, constants: Mapping[str, float], measured: Mapping[str, Series], days: float, start: np.datetime64
) -> dict[str, Signal]:
    """The constants that a typical day shapes, scaled so that each stays the flow-weighted mean."""
    patterns = spec.influent.daily
    hour = float((start - start.astype("datetime64[D]")) / np.timedelta64(1, "h"))
    signals: dict[str, Signal] = {}
    for name, constant in constants.items():
        pattern = patterns.get(name, None if name in ("flow", "temperature") else patterns.get("concentration"))
        if pattern is None or name in measured or not constant or min(pattern) == max(pattern):
            continue
        shape, level = daily.repeated(pattern, days, hour), 1.0
        if name != "flow" and "flow" in measured:
            level = _weighted_by_file(shape, measured["flow"], max(days, 1.0))
        elif name != "flow" and "flow" in patterns:
            level = daily.weighted_mean(pattern, patterns["flow"])
        if level <= 0:
            raise InputError(
                f"{name} is zero whenever water flows.", "Check the hours of the multipliers.", key="influent.daily"
            )
        signals[name] = _scaled(shape, constant / level)
    return signals


def _read(path: Path, kinds: Mapping[str, str], influent: Influent) -> "Table":
    try:
        status = path.stat()
    except OSError:
        beside = [other.name for other in path.parent.glob("*")] if path.parent.is_dir() else []
        near = suggest(path.name, beside)
        raise InputError(
            f"There is no file {path}.",
            near if near.startswith("Did") else "Check the name. A relative path starts at the plant file's folder.",
            key="influent.file",
        ) from None
    wanted = FrozenDict({"flow": "flow", "temperature": "temperature", **kinds})
    settings = FrozenDict({name: getattr(influent, name) for name in ("columns", "units", *ReadOptions.model_fields)})
    return _read_once(path, (status.st_mtime_ns, status.st_size), wanted, settings)


@lru_cache(maxsize=4)
def _read_once(path: Path, version: tuple[int, int], wanted: FrozenDict, settings: FrozenDict) -> "Table":
    from stepfeed.readers import read_series

    table = read_series(path, wanted, **settings)
    for name, series in table.series.items():
        low, high = (COLDEST, WARMEST) if name == "temperature" else (0.0, LARGEST)
        if (outside := ~((series.values >= low) & (series.values <= high))).any():
            first = outside.argmax()
            raise InputError(
                f"{name} is {series.values[first]:g} at day {series.times[first]:g} of the file, "
                f"{f'above {high:g}' if series.values[first] > high else f'below {low:g}'}.",
                "Correct the value, or give the column's unit in its header.",
                file=path,
            )
        read_only(series.times), read_only(series.values)
    return table


def _window(table: "Table", spec: Spec, start: np.datetime64) -> tuple[np.datetime64, float, Mapping[str, Series]]:
    """The run's start and length, and the file's series with their times counted from that start."""
    first, last = table.period
    if table.start is None and spec.run.start is None:
        start += np.timedelta64(round(first % 1 * 86400), "s")  # day 0.25 is 06:00
    if table.start is not None:
        opens = (table.start + np.timedelta64(round(first * 86400), "s")).astype("datetime64[s]")
        start = opens if spec.run.start is None else start
        skipped = float((start - opens) / np.timedelta64(1, "D"))
        if skipped < 0 or (skipped > 0 and first + skipped >= last):
            closes = opens + np.timedelta64(round((last - first) * 86400), "s")
            raise InputError(
                f"The start, {start}, lies outside the influent file, which runs from {opens} to {closes}.",
                "Choose a date within that period, or remove run.start.",
                key="run.start",
            )
        first += skipped
    period = last - first
    days = spec.run.days or period
    if period <= 0:
        raise InputError("The file has only one time.", "Give two or more, or use constants.", key="influent.file")
    if days > period + _SECOND:
        raise InputError(
            f"The run lasts {days:.10g} d, but the influent file ends after {period:.10g} d.",
            f"Set run.days to {period:.10g} or less, or leave it out to run to the end of the file.",
            key="run.days",
        )
    if days > MOST_DAYS:
        raise InputError(
            f"The file spans {days:,.0f} d, and the limit for a run is 100 years.",
            "Check the unit of its time column, or set run.days.",
            key="influent.file",
        )
    return start, days, _shifted(tuple(table.series.items()), first) if first else table.series


@lru_cache(maxsize=4)
def _shifted(named: tuple[tuple[str, Series], ...], by: float) -> dict[str, Series]:
    times = {id(series.times): read_only(series.times - by) for _, series in named}
    return {name: Series(times[id(series.times)], series.values) for name, series in named}
