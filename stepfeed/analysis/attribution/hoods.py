"""Where to put gas hoods, and how far off the plant's emission a given set of them would be."""

from collections.abc import Iterable
from functools import partial
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from stepfeed.analysis.attribution.hood_search import Search
from stepfeed.analysis.attribution.reading import Source, single_run
from stepfeed.errors import InputError
from stepfeed.results.averages import average, days_of
from stepfeed.results.shares import LEAST_REMAINDER, is_measurable

UNITS = {"weight": "m2", "flux": "g N/m2/d", "estimate": "kg N/d", "emission": "kg N/d"}


class Hoods(NamedTuple):
    """Hoods, and how well they recover the emission. Percentages are of its mean, and NaN if that is near zero."""

    table: pd.DataFrame
    """A row for each hood."""
    emission: float
    """The plant's mean emission, in kg N/d."""
    estimate: float
    """The sum over the hoods of weight × mean flux, in kg N/d."""
    bias: float
    """The error of that estimate, in %."""
    rms_error: float
    """The error from moment to moment, in %."""
    misplaced_bias: tuple[float, float]
    """The lowest and the highest bias if each hood may be one tank off within its zone, in %."""


def place_hoods(
    result: Source,
    count: int | None = None,
    *,
    tanks: Iterable[int] | None = None,
    positions: Iterable[float] | None = None,
) -> Hoods:
    """The best places for `count` hoods, or the bias of hoods on `tanks` (from 1) or at `positions` (0 to 1).

    Each hood stands for some tanks with their real area (m2): a named hood for the nearest of its kind.
    The best hoods have an `rms_error` no larger than that of any named ones of the same number. Among such layouts,
    they give the least error if each reading is also uncertain by 10 %.
    """
    run = single_run(result)
    if sum(given is not None for given in (count, tanks, positions)) != 1:
        raise InputError("Hoods need either a count, or tanks, or positions.", "Give exactly one of the three.")
    last = run.sizes["tank"]
    if count is not None:
        return best_hoods(run, [int(_checked([count], "count", 1, last, whole=True)[0])])[0]
    if tanks is not None:
        places = _checked(tanks, "tanks", 1, last, whole=True).astype(int) - 1
    else:
        shares = _checked(positions, "positions", 0, 1, whole=False)
        places = np.array([tank for share in shares for tank in _tanks_at(run, share)])
    places = np.sort(places)
    return _judged(run, places, _usual_cover(run, places))


def best_hoods(run: xr.Dataset, counts: list[int]) -> list[Hoods]:
    """The best hoods for each of several counts, from one search."""
    flux, durations = _flux_over_time(run)
    search = Search((flux * durations) @ flux.T, _area(run), run["aerated"].to_numpy(), partial(_usual_cover, run))
    return [_judged(run, places, cover) for places, cover in search.best(counts)]


def _checked(given: Any, key: str, least: int, most: int, *, whole: bool) -> np.ndarray:
    values = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    kind = f"{'a whole number' if whole else 'a share of the volume'} from {least} to {most}"
    mend = f"The reactor has {most} tanks." if whole else "The inlet is 0 and the outlet is 1."
    if not values:
        raise InputError("No hood is named.", f"Give at least one, as {kind}.", key=key)
    for value in values:
        if not isinstance(value, Real) or not least <= float(value) <= most or (whole and float(value) % 1):
            shown = f"{float(value):g}" if isinstance(value, Real) else repr(value)
            raise InputError(f"{shown} is not {kind}.", mend, key=key)
    return np.array(values, dtype=float)


def _tanks_at(run: xr.Dataset, position: float) -> list[int]:
    """The index of the tank that holds a share of the volume. Where lanes run side by side, one in each."""
    volume = run["volume"].to_numpy()
    lane = run["lane"].to_numpy() if "lane" in run.coords else np.full(len(volume), "")

    def holding(tanks: np.ndarray, share: float) -> int:
        ends = volume[tanks].cumsum()
        return int(tanks[min(int(np.searchsorted(ends / ends[-1], share + 1e-12)), len(tanks) - 1)])

    found = holding(np.arange(len(volume)), position)
    if not lane[found]:
        return [found]
    shared = (lane == "").cumsum()
    beside = np.flatnonzero((shared == shared[found]) & (lane != ""))
    along = (position * volume.sum() - volume[: beside[0]].sum()) / volume[beside].sum()
    return [holding(beside[lane[beside] == name], along) for name in dict.fromkeys(lane[beside])]


def _area(run: xr.Dataset) -> np.ndarray:
    return run["volume"].to_numpy() / run["depth"].to_numpy()


def _flux_over_time(run: xr.Dataset) -> tuple[np.ndarray, np.ndarray]:
    """Flux by tank and time, and the share of the run that each time stands for."""
    flux = run["n2o_flux"].to_numpy().reshape(run.sizes["tank"], -1)
    if flux.shape[1] == 1:
        return flux, np.ones(1)
    gaps = np.diff(days_of(run))
    return flux, (np.append(gaps, 0) + np.append(0, gaps)) / (2 * gaps.sum())


def _usual_cover(run: xr.Dataset, places: np.ndarray) -> np.ndarray:
    """The share of each tank (column) that each hood (row) stands for, in one layout or in several.

    A tank goes to the nearest hood in its zone, or failing that to the nearest that is aerated or unaerated like it.
    Unaerated tanks count as zero if none has a hood, as in most campaigns. Equally near hoods share a tank.
    """
    zone, aerated, position = (run[name].to_numpy() for name in ("zone", "aerated", "position"))
    alike = aerated[places][..., None] == aerated
    # Positions differ by less than 1, so the zone counts before the kind, and the kind before the distance.
    distance = np.abs(position[places][..., None] - position) + (zone[places][..., None] != zone) + 2 * ~alike
    nearest = (distance <= distance.min(axis=-2, keepdims=True) + 1e-9) & (alike | (aerated > 0))
    return nearest / np.maximum(nearest.sum(axis=-2, keepdims=True), 1)


def _judged(run: xr.Dataset, places: np.ndarray, cover: np.ndarray) -> Hoods:
    area, zone, numbers = _area(run), run["zone"].to_numpy(), run["tank"].to_numpy()
    mean, weights = average(run, "n2o_flux").to_numpy(), cover @ area
    table = pd.DataFrame(
        {
            "tank": numbers[places],
            "zone": zone[places],
            "position": run["position"].to_numpy()[places],
            "stands_for": [_ranges(numbers[row > 0]) for row in cover],
            "weight": weights,
            "flux": mean[places],
            "estimate": weights * mean[places] / 1000,
            "emission": cover @ (area * mean) / 1000,
        },
        index=pd.RangeIndex(1, len(places) + 1, name="hood"),
    )
    emission, estimate = float(area @ mean / 1000), float(table["estimate"].sum())
    counts = is_measurable(emission, float(run.get("nitrogen_load", np.nan)))
    percent = 100 / emission if counts and emission >= LEAST_REMAINDER * area @ mean.clip(min=0) / 1000 else np.nan
    flux, durations = _flux_over_time(run)
    rms = np.sqrt((weights @ flux[places] - area @ flux) ** 2 @ durations) / 1000
    beside = np.clip(places + np.array([[-1], [0], [1]]), 0, len(area) - 1)
    nearby = mean[np.where(zone[beside] == zone[places], beside, places)]
    low, high = (float((weights @ end / 1000 - emission) * percent) for end in (nearby.min(0), nearby.max(0)))
    return Hoods(table, emission, estimate, (estimate - emission) * percent, float(rms * percent), (low, high))


def _ranges(numbers: np.ndarray) -> str:
    """Tank numbers in words. A spreadsheet would take 3-8 for a date."""
    runs = np.split(numbers, 1 + np.flatnonzero(np.diff(numbers) > 1))
    return ", ".join(f"{run[0]} to {run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)
