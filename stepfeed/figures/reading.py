"""What the figures and the report read from a result, as plain arrays."""

import tomllib
from itertools import groupby, pairwise
from typing import Any, Literal, NamedTuple

import numpy as np
import xarray as xr

from stepfeed.errors import InputError, suggest
from stepfeed.results.averages import average, days_of
from stepfeed.results.summary import varied_keys

View = Literal["net", "traced"]


class Zone(NamedTuple):
    name: str
    first: int  # tank numbers, both included
    last: int
    aerated: bool
    lane: str


def mean(result: xr.Dataset, name: str) -> np.ndarray:
    return average(result, name).values


def flow_label(run: xr.Dataset, stream: str) -> str:
    flow = float(mean(run, f"{stream}_flow"))
    return f"{flow:,.0f} m³/d" if flow >= 100 else f"{flow:.3g} m³/d"


def zones(run: xr.Dataset) -> list[Zone]:
    found, first = [], 1
    for name, tanks in groupby(run.zone.values):
        last = first + len(list(tanks)) - 1
        lane = str(run.lane.values[first - 1]) if "lane" in run.variables else ""
        found.append(Zone(str(name), first, last, bool(run.aerated.values[first - 1 : last].any()), lane))
        first = last + 1
    return found


def lane_starts(run: xr.Dataset) -> list[int]:
    """The places, from 0, of the tanks that follow another lane's. A profile's line is broken there."""
    return [later.first - 1 for zone, later in pairwise(zones(run)) if zone.lane and later.lane not in ("", zone.lane)]


def by_pathway(run: xr.Dataset, view: View) -> dict[str, np.ndarray]:
    """Mean kg N/d in each tank: production net of the heterotrophic sink, or emission by where it came from."""
    if view not in ("net", "traced"):
        raise InputError(f"There is no view called '{view}'.", suggest(str(view), ("net", "traced")))
    name, dim = ("n2o_production", "pathway") if view == "net" else ("n2o_emission_by_origin", "origin")
    parts = dict(zip(run[dim].values.tolist(), mean(run, name), strict=True))
    if view == "net":
        parts["heterotrophic"] = parts["heterotrophic"] - mean(run, "n2o_consumption")
    return parts


def resolves_days(run: xr.Dataset) -> bool:
    """Whether the run is long enough, and its output close enough, to tell of an average day."""
    if "time" not in run.dims:
        return False
    days = days_of(run)
    return bool(days[-1] >= 2 and days[1] <= 1 / 8)


def plant_file(result: xr.Dataset) -> dict[str, Any]:
    return tomllib.loads(result.attrs.get("plant_file", ""))


def varied(sweep: xr.Dataset) -> dict[str, np.ndarray]:
    """Each varied dotted key, with its value in every scenario."""
    return {key: values.values for key, values in varied_keys(sweep).items()}


def succeeded(sweep: xr.Dataset) -> np.ndarray:
    return sweep.scenario_error.values == ""


def total_emission(result: xr.Dataset) -> np.ndarray:
    """Mean kg N/d from the whole reactor; NaN for a scenario that failed."""
    return average(result, "n2o_emission").sum("tank", min_count=1).values


def value_text(value: Any) -> str:
    return f"{value:.10g}" if isinstance(value, float) else str(value)
