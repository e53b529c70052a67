"""Means over a run, or over a part of it."""

import datetime as dt
from numbers import Real
from typing import TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from stepfeed.errors import InputError, suggest
from stepfeed.results import isotopes
from stepfeed.results.streams import STREAMS

Moment: TypeAlias = float | str | dt.date | np.datetime64 | None
_DAY = np.timedelta64(1, "D")


def average(result: xr.Dataset, name: str, start: Moment = None, end: Moment = None) -> xr.DataArray:
    """The mean of the variable `name` from `start` to `end`, each a date or days from the start of the run.

    Concentrations in the influent, the effluent and the other streams are weighted by flow, and a site preference by
    the emission. Means over the whole run, and N2O over any period, come from the integration; otherwise it is the
    trapezoidal mean of the saved values.
    """
    if name not in result.variables:
        raise InputError(f"The result has no variable '{name}'.", suggest(name, map(str, result.data_vars)))
    data = result[name]
    if "time" not in data.dims:
        return data
    if start is None and end is None and f"{name}_mean" in result:
        return result[f"{name}_mean"].rename(name)
    days = days_of(result)
    first, last = _period(result, start, end)
    if f"{name}_cumulative" in result:
        total = result[f"{name}_cumulative"]
        return (
            ((_at(total, days, last) - _at(total, days, first)) / (last - first)).rename(name).assign_attrs(data.attrs)
        )
    weights = _weights(days, first, last)
    stream = next((one for one in ("influent", "effluent", *STREAMS) if name.startswith(f"{one}_")), None)
    if stream and name != f"{stream}_flow":
        by_flow = weights * result[f"{stream}_flow"]
        weights = by_flow.where(by_flow.sum("time") > 0, weights)
    elif name in (isotopes.BY_TANK, isotopes.IN_ALL):
        emitted = xr.apply_ufunc(isotopes.emission_weights, result["n2o_emission"].load())
        weights = weights * (emitted if "tank" in data.dims else emitted.sum("tank"))
    mean = (data * weights).sum("time", min_count=1) / weights.where(data.notnull()).sum("time")
    return mean.rename(name).assign_attrs(data.attrs)


def days_of(result: xr.Dataset) -> np.ndarray:
    """The result's times as days from its start."""
    times = result["time"].to_numpy()
    return (times - times[0]) / _DAY


def _period(result: xr.Dataset, start: Moment, end: Moment) -> tuple[float, float]:
    days = days_of(result)
    first, last = _day(result, start, 0.0, "start"), _day(result, end, days[-1], "end")
    if not -1e-5 <= first < last <= days[-1] + 1e-5:
        raise InputError(
            f"The period from day {first:g} to day {last:g} is empty, or lies outside the run of {days[-1]:g} days.",
            "Give a start before the end, both within the run.",
        )
    return first, last


def _at(total: xr.DataArray, days: np.ndarray, day: float) -> xr.DataArray:
    before, share = divmod(float(np.interp(day, days, range(len(days)))), 1)
    value = total.isel(time=int(before), drop=True)
    return value + share * (total.isel(time=int(before) + 1, drop=True) - value) if share else value


def _weights(days: np.ndarray, first: float, last: float) -> xr.DataArray:
    """Each sample's weight in the integral of the line through the samples."""
    left, right = np.clip(days[:-1], first, last), np.clip(days[1:], first, last)
    later_share = ((left + right) / 2 - days[:-1]) / np.diff(days)
    weights = np.append((right - left) * (1 - later_share), 0) + np.append(0, (right - left) * later_share)
    return xr.DataArray(weights, dims="time")


def _day(result: xr.Dataset, moment: Moment, default: float, key: str) -> float:
    if moment is None:
        return default
    if isinstance(moment, Real):
        return float(moment)
    try:
        date = pd.to_datetime(moment, format="ISO8601").tz_localize(None).to_datetime64()
    except (ValueError, TypeError):
        raise InputError(
            f"'{moment}' is not a time.", "Give days from the start, or 2024-03-31 06:00.", key=key
        ) from None
    return float((date - result["time"].to_numpy()[0]) / _DAY)
