"""Where in a result a column was measured, and what the result says there."""

import re
from dataclasses import dataclass, replace

import numpy as np

from stepfeed.errors import InputError, suggest
from stepfeed.io.readers.names import fold, quantity, refine_kind, split_header
from stepfeed.results import isotopes
from stepfeed.results.record import Record
from stepfeed.studies.calibration.setup import Column
from tanks_in_series.signals import Floats

DAY = np.timedelta64(1, "D")
_KINDS = {
    "g m-3": "concentration",
    "mol m-3": "alkalinity",
    "g m-2 d-1": "flux",
    "kg d-1": "mass_rate",
    "m3 d-1": "flow",
    "d-1": "rate",
    "d": "time",
    "degree_Celsius": "temperature",
}
_PLACED = re.compile(r"(.+?)(?:\s*@\s*(?:tank\s*)?|[\s_,]+tank[\s_]*)(\d+|\d*[.,]\d+)\s*(%?)", re.IGNORECASE)
_OTHER_NAMES = {"mlss": "solids", "tss": "solids", "tn": "total_nitrogen", "dissolvedn2o": "S_N2O"}


@dataclass(frozen=True)
class Probe:
    """A variable, with an index for each of its dimensions but time. None sums over the tanks."""

    variable: str
    index: tuple[int | None, ...]
    place: str
    unit: str

    @property
    def label(self) -> str:
        return ", ".join(filter(None, (self.variable, self.place)))

    @property
    def bare(self) -> str:
        """The variable without its stream."""
        return re.sub(r"^(in|ef)fluent_", "", self.variable)

    @property
    def kind(self) -> str:
        """The kind of its unit, for the reader."""
        return "airflow" if self.variable == "airflow" else refine_kind(self.bare, _KINDS.get(self.unit, "number"))

    def trace(self, record: Record, suffix: str = "") -> Floats:
        """The values at the record's times. A total for the run is the same at all of them."""
        values = np.asarray(record.variables[self.variable + suffix].values, float)
        for at in self.index:
            values = values.sum(axis=0) if at is None else values[at]
        return np.broadcast_to(values, record.coords["time"].values.shape)

    def sample(self, record: Record, start: np.datetime64, days: Floats, window: float) -> Floats:
        """The values at `days` from `start`, or their means over the `window` (d) that ends then."""
        clock = (record.coords["time"].values - start) / DAY
        values = self.trace(record)
        if not window:
            return np.interp(days, clock, values)
        if f"{self.variable}_cumulative" in record.variables:
            total = self.trace(record, "_cumulative")
            if window >= 2 * (clock[1] - clock[0]):
                return (np.interp(days, clock, total) - np.interp(days - window, clock, total)) / window
        weights = np.ones_like(clock)
        if self.bare not in (self.variable, "flow"):  # a composite of a stream is proportional to its flow
            weights = record.variables[f"{self.variable.partition('_')[0]}_flow"].values + 1e-9
        elif self.variable in (isotopes.BY_TANK, isotopes.IN_ALL):  # and one of off-gas to the N2O in it
            emission = replace(self, variable="n2o_emission", index=self.index or (None,))
            weights = isotopes.emission_weights(emission.trace(record))
        return _integral(clock, values * weights, days, window) / _integral(clock, weights, days, window)


def _integral(clock: Floats, values: Floats, ends: Floats, window: float) -> Floats:
    """Of the line through the values, over the window before each end."""
    totals = np.append(0, np.cumsum(np.diff(clock) * (values[1:] + values[:-1]) / 2))

    def until(days: Floats) -> Floats:
        at = np.clip(np.searchsorted(clock, days) - 1, 0, len(clock) - 1)
        return totals[at] + (days - clock[at]) * (values[at] + np.interp(days, clock, values)) / 2

    return until(ends) - until(ends - window)


def understand(header: str, record: Record) -> tuple[str, Column] | None:
    """The header without its unit, and what it plainly names: "S_NH4 tank 8", "n2o_flux@0.35 (g/m2/d)"."""
    for name in (header, split_header(header)[0]):
        placed = _PLACED.fullmatch(name.strip())
        if not (variable := _variable(placed[1] if placed else name, record)):
            continue
        if not placed:
            return name, Column(variable=variable)
        if placed[2].isdigit() and not placed[3]:
            return name, Column(variable=variable, tank=int(placed[2]))
        position = float(placed[2].replace(",", ".")) / (100 if placed[3] else 1)
        if position > 1:
            mend = "Write a tank's number, as @4, or a share of the volume from 0 to 1, as @0.35."
            raise InputError(f"{position:g} is neither a tank nor a position.", mend, key=header)
        return name, Column(variable=variable, position=position)
    return None


def _variable(text: str, record: Record) -> str | None:
    if text in record.variables and text not in _OTHER_NAMES:  # a measured MLSS is that of one tank at one time
        return text
    stream, name = re.fullmatch(r"(?is)((?:in|ef)fluent(?=[\s_]))?[\s_]*(.*)", text).groups()  # type: ignore[union-attr]
    prefix = f"{stream.lower()}_" if stream else ""
    if len(fold(name)) < 2 or fold(name) == "ss":  # a time, or suspended solids rather than S_S
        return None
    names = [other.removeprefix(prefix) for other in record.variables if other.startswith(prefix)]
    name = _OTHER_NAMES.get(fold(name), name)
    return next(
        (prefix + other for same in (fold, quantity) for other in names if same(other) == same(name)),
        None,
    )


def place_probe(column: Column, record: Record, header: str) -> Probe:
    """The probe for a column whose variable is a name in the record."""
    variable = str(column.variable)
    field = record.variables[variable]
    unit, select = str(field.attrs.get("units", "")), dict(column.select)
    if column.tank is not None and column.position is not None:
        raise InputError("Both a tank and a position are given.", "Keep one.", key=header)
    if column.tank is not None:
        select["tank"] = column.tank
    elif column.position is not None:
        if "lane" in record.coords and len({*record.coords["lane"].values} - {""}) > 1:
            mend = f"Give the tank's number, as in {variable}@4. `stepfeed check` lists the tanks of each lane."
            raise InputError("The plant has lanes, so a position does not say which tank this is.", mend, key=header)
        # The tank that holds the position: between an aerated and an unaerated one there is nothing to interpolate.
        volume = record.coords["volume"].values if "volume" in record.coords else np.ones(1)
        select["tank"] = int(np.searchsorted(np.cumsum(volume)[:-1] / np.sum(volume), column.position)) + 1
    for dim in select.keys() - set(field.dims):
        raise InputError(f"{variable} has no {dim}.", f"Leave the {dim} out.", key=header)
    index: list[int | None] = []
    places = []
    for dim in (dim for dim in field.dims if dim != "time"):
        labels = [str(label) for label in record.coords[dim].values]
        if dim in select:
            if str(select[dim]) not in labels:
                mend = f"The tanks are 1 to {len(labels)}." if dim == "tank" else suggest(str(select[dim]), labels)
                raise InputError(f"There is no {dim} {select[dim]}.", mend, key=header)
            index.append(labels.index(str(select[dim])))
            places.append(f"{dim} {select[dim]}")
        elif len(labels) == 1:
            index.append(0)
        elif dim == "tank" and unit in ("kg d-1", "m3 d-1"):
            index.append(None)
            places.append("all tanks")
        else:
            mend = f"Name the column like {variable}@4 or {variable}@0.35, or give `tank` or `position` in the setup."
            if dim != "tank":
                mend = f'In the setup, give select = {{ {dim} = "{labels[0]}" }}.'
            raise InputError(f"It is not said for which {dim} {variable} was measured.", mend, key=header)
    return Probe(variable, tuple(index), ", ".join(places), unit)
