"""A typical day: hourly multipliers repeated over a run."""

import math
from functools import lru_cache

import numpy as np

from stepfeed.subjects.plant.layout import read_only
from tanks_in_series.signals import Floats, Series


def hour_of(moment: np.datetime64) -> float:
    """The time of day, in hours."""
    return float((moment - moment.astype("datetime64[D]")) / np.timedelta64(1, "h"))


@lru_cache(maxsize=4)
def _hours(days: float, start_hour: float) -> tuple[Floats, np.ndarray]:
    """The whole hours that span the run: in days from its start, and as hours of the clock."""
    hours = np.arange(math.floor(start_hour), math.ceil(start_hour + 24 * days) + 1)
    return read_only((hours - start_hour) / 24), hours % 24


@lru_cache(maxsize=16)
def repeated(multipliers: tuple[float, ...], days: float, start_hour: float) -> Series:
    """The multipliers for 00:00 to 23:00 over a run of `days` that starts at `start_hour`, scaled to a mean of 1."""
    times, clock = _hours(days, start_hour)
    return Series(times, read_only(np.array(multipliers)[clock] / np.mean(multipliers)))


@lru_cache(maxsize=64)
def weighted_mean(multipliers: tuple[float, ...], weights: tuple[float, ...]) -> float:
    """The mean over a day of `repeated(multipliers)`, weighted hour by hour."""
    return float(np.average(multipliers, weights=weights) / np.mean(multipliers))
