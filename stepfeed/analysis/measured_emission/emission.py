"""`flux`: from a sensor log to kLa, flux and emission."""

import math
import warnings
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

import stripping
from stepfeed.analysis.measured_emission.readings import COLDEST, KINDS, WARMEST, Readings, align
from stepfeed.errors import InputError, StepfeedWarning
from stepfeed.io.clock import OFFSET_ATTRIBUTE
from stepfeed.io.readers import ReadOptions, Table, read_series
from stepfeed.io.units import parse_quantity
from stepfeed.version import __version__
from stripping.field import field_kla, off_gas_share
from tanks_in_series.signals import Floats

EXAMPLE = "example"
VARIABLES = {
    "n2o": ("dissolved N2O, as N", "g m-3"),
    "airflow": ("airflow", "m3 d-1"),
    "temperature": ("water temperature", "degC"),
    "kla": ("N2O transfer coefficient of the aeration", "d-1"),
    "n2o_flux": ("N2O flux, as N", "g m-2 d-1"),
    "n2o_emission": ("N2O emission, as N", "kg d-1"),
    "off_gas_n2o": ("N2O in dry off-gas", "ppm"),
    "duration": ("time that the row stands for in means", "d"),
}
FLAGS = {
    "air_off": "airflow at or below zero",
    "negative": "N2O reading below zero",
    "spike": "spike in a reading",
    "interpolated": "a reading was interpolated",
    "left_out": "a reading was flagged or cannot be true",
    "suspect": "a suspect reading was kept",
    "incomplete": "a reading is missing in a long gap",
}


def flux(
    source: Any,
    *,
    depth: float | str,
    area: float | str,
    temperature: float | str | None = None,
    columns: Mapping[str, str] | Sequence[str] | None = None,
    units: Mapping[str, str] | None = None,
    drop_spikes: bool = False,
    ambient_ppm: float | None = None,
    solubility: float | None = None,
    flags: Mapping[str, str] | None = None,
    **settings: Any,
) -> xr.Dataset:
    """N2O emission of an aerated zone, from a `source` file or table with the columns n2o, airflow and temperature.

    `depth` is in m, `area` in m2 and a fixed `temperature` in °C, or each is text with a unit, such as "24 ft".
    `ambient_ppm` is the N2O in the supplied air, and `solubility` is N2O's at 25 °C in mol/m3/Pa.
    `columns`, `units`, `flags` and `settings` are those of data files. Doubtful rows are flagged, and warned of.
    With `drop_spikes`, a spike is replaced from its neighbours.
    """
    metres, square_metres = _number("depth", depth, 0.1, 200, "length"), _number("area", area, 1e-4, 1e6, "area")
    gas = stripping.N2O
    if ambient_ppm is not None:
        gas = gas._replace(share_of_air=1e-6 * _number("ambient_ppm", ambient_ppm, 0, 1e4))
    if solubility is not None:
        gas = gas._replace(solubility=_number("solubility", solubility, 1e-4, 1e-3))
    fixed = None if temperature is None else _number("temperature", temperature, COLDEST, WARMEST, "temperature")
    if settings.pop("fill", None) not in (None, "none"):
        raise InputError("Long gaps in a sensor log are left out.", "Raise `longest_gap` to bridge them.", key="fill")

    if drop_spikes and settings.get("suspect") is None:
        settings["suspect"] = "drop"
    source = _located(source)
    wanted = {name: kind for name, kind in KINDS.items() if name != "temperature" or fixed is None}
    table = read_series(source, wanted, columns=columns, units=units, flags=flags, fill="none", **settings)
    try:
        _require_columns(table, wanted)
        readings = align(table, ReadOptions(longest_gap=settings.get("longest_gap")).longest_gap, drop_spikes)
    except InputError as error:
        error.file = source if isinstance(source, str | PathLike) else None
        raise
    values = dict(readings.values)
    if fixed is not None:
        values["temperature"] = np.full(len(readings.days), fixed)
    values |= _transfer(values, metres, square_metres, gas)

    result = _dataset(table, readings, values)
    notes = [*table.warnings, *_cautions(result, square_metres, drop_spikes)]
    result.attrs = {
        "title": "N2O emission from a dissolved-N2O sensor",
        "source": Path(source).name if isinstance(source, str | PathLike) else type(source).__name__,
        "source_sha256": table.checksum,
        "stepfeed_version": __version__,
        "columns": "\n".join(f"{name}: '{fact.header}' in {fact.unit}" for name, fact in table.columns.items()),
        "unused_columns": ", ".join(table.unused),
        "depth_m": metres,
        "area_m2": square_metres,
        "ambient_ppm": 1e6 * gas.share_of_air,
        "solubility_mol_m3_Pa": gas.solubility,
        "notes": "\n".join(notes),
    }
    for note in notes:
        warnings.warn(note, StepfeedWarning, stacklevel=2)
    return result


def time_mean(result: xr.Dataset, name: str, rows: Any = True) -> float:
    """The mean over the time that is covered, or over `rows` of it. NaN if there is none."""
    return float(result[name].where(rows).weighted(result.duration).mean())


def _located(source: Any) -> Any:
    if not (isinstance(source, str) and source == EXAMPLE) or Path(source).is_file():
        return source
    package = Path(__file__).parents[2]
    installed = package / "_examples"
    return (installed if installed.is_dir() else package.parent / "inputs") / "sensor" / "example.csv"


def _number(key: str, given: float | str, low: float, high: float, kind: str = "number") -> float:
    try:
        value = parse_quantity(str(given), kind)
    except InputError as error:
        raise InputError(error.cause, error.mend, key=key) from None
    if not low <= value <= high:
        raise InputError(f"{value:g} is not between {low:g} and {high:g}.", "Check the value and its unit.", key=key)
    return value


def _require_columns(table: Table, wanted: Mapping[str, str]) -> None:
    for name in wanted:
        if name in table.empty:
            mend = "Choose another column." + " Or give a fixed value with --temperature." * (name == "temperature")
            raise InputError("This column holds no value to use.", mend, key=f"column '{table.empty[name]}'")
        if name not in table.series:
            unused = f" Columns not used: {', '.join(table.unused[:12])}." if table.unused else ""
            other = " Or give a fixed value with --temperature." * (name == "temperature")
            mend = f'Name it with --column {name}=HEADER, or in Python columns={{"{name}": "HEADER"}}.{other}'
            raise InputError(f"No column gives {name}.{unused}", mend)
    if table.columns["airflow"].unit_source == "assumed":
        # Logs give air per hour or per second far more often than per day, and the emission scales with it.
        mend = 'Give it with --unit airflow=Nm3/h, or in Python units={"airflow": "Nm3/h"}.'
        raise InputError("The airflow has no unit.", mend, key=f"column '{table.columns['airflow'].header}'")


def _transfer(values: dict[str, Floats], depth: float, area: float, gas: stripping.Gas) -> dict[str, Floats]:
    airflow, celsius, volume = np.maximum(values["airflow"], 0), values["temperature"], depth * area
    kla = field_kla(airflow, depth, area, celsius)
    bubbles = stripping.bubble_kla(kla, airflow / volume, stripping.volatility(gas, celsius))
    effective = np.where(airflow == 0, stripping.gas_kla(gas, stripping.SURFACE_KLA), bubbles)
    grams = volume * stripping.stripping_rate(effective, values["n2o"], stripping.saturation(gas, celsius))
    return {
        "kla": kla,
        "n2o_flux": grams / area,
        "n2o_emission": grams / 1000,
        "off_gas_n2o": 1e6 * off_gas_share(gas, grams, np.where(airflow > 0, airflow, np.nan)),
    }


def _dataset(table: Table, readings: Readings, values: dict[str, Floats]) -> xr.Dataset:
    values = values | {"duration": readings.weights}
    flags = {
        "air_off": values["airflow"] <= 0,
        "negative": values["n2o"] < 0,
        "spike": readings.is_spike,
        "interpolated": readings.is_interpolated,
        "left_out": readings.is_left_out,
        "suspect": readings.is_suspect,
        "incomplete": np.isnan(values["n2o_flux"]),
    }
    time: tuple[Any, ...] = ("time", readings.days, {"long_name": "time", "units": "d"})
    if table.start is not None:
        stamps = table.start + np.round(readings.days * 86400e3).astype("m8[ms]")
        offset = {} if table.utc_offset is None else {OFFSET_ATTRIBUTE: table.utc_offset}
        time = ("time", stamps.astype("M8[ns]"), {"long_name": "time", **offset})
    variables = {
        name: ("time", values[name], {"long_name": meaning, "units": unit})
        for name, (meaning, unit) in VARIABLES.items()
    }
    marks = {name: ("time", flags[name], {"long_name": meaning}) for name, meaning in FLAGS.items()}
    return xr.Dataset({**variables, **marks}, coords={"time": time})


def _cautions(result: xr.Dataset, area: float, drop_spikes: bool) -> list[str]:
    notes = []
    if (spikes := int(result.spike.sum())) and drop_spikes:
        notes.append(f"In {spikes:,} row(s), a spike was replaced from its neighbours.")
    elif spikes:
        without = time_mean(result, "n2o_emission", ~result.spike)
        notes.append(
            f"{spikes:,} row(s) hold a spike. Without them the mean emission is {without:.4g} kg N/d. "
            "--drop-spikes (drop_spikes=True) replaces them."
        )
    if incomplete := int(result.incomplete.sum()):
        notes.append(f"{incomplete:,} row(s) lack a reading in a long gap, and have no flux.")
    velocity = time_mean(result, "airflow", ~result.air_off) / area / 24
    if not math.isnan(velocity) and not 0.2 <= velocity <= 40:
        notes.append(
            f"The mean airflow is {velocity:.3g} m3/h for each m2, which is unusual. Check its unit and the area."
        )
    return notes
