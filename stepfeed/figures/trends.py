"""The emission over time, and beside that of other plants."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

from stepfeed.figures import style
from stepfeed.figures.flux import UNDATED
from stepfeed.results.averages import days_of
from stepfeed.results.inventory import MEASURED_FACTORS

_DAILY_BEYOND = 21  # d
_EFFLUENT = {
    "total_nitrogen": ("Total N", style.INK, "-"),
    "S_NO3": ("Nitrate", style.MUTED, "--"),
    "S_NH4": ("Ammonium", "#332288", "-"),
    "S_NO2": ("Nitrite", "#D55E00", "-"),
}


def emission_trend(run: xr.Dataset, ax: Axes) -> Axes:
    """The whole plant's N2O emission (kg N/d) over time."""
    _line(ax, run, run["n2o_emission"].sum("tank").values, color=style.FLUX_COLOUR)
    return _over_time(ax, run, "N₂O emission (kg N/d)")


def effluent_trend(run: xr.Dataset, ax: Axes) -> Axes:
    """The effluent's nitrogen (g N/m3) over time."""
    if "water_volume" in run and (decanting := run.effluent_flow.values > 0).sum() > 1:
        run = run.isel(time=decanting | (np.arange(len(decanting)) == 0))  # the first keeps the axis's origin
    for name, (label, colour, dashes) in _EFFLUENT.items():
        if f"effluent_{name}" in run:
            _line(ax, run, run[f"effluent_{name}"].values, label=label, color=colour, linestyle=dashes)
    style.legend_above(ax)
    return _over_time(ax, run, "Effluent (g N/m³)")


def factor_in_context(factor: float, interval: list[float], default: float, ax: Axes) -> Axes:
    """An emission factor with its interval, beside the default and those measured at real plants, all in percent."""
    low, median, high = MEASURED_FACTORS
    rows = {
        "This plant": (factor, interval, style.FLUX_COLOUR),
        "Real plants": (median, [low, high], style.MUTED),
        "Default factor": (default, [], style.INK),
    }
    for row, (value, ends, colour) in enumerate(rows.values()):
        if ends:
            ax.plot(ends, [row, row], color=colour, alpha=0.35, linewidth=9, solid_capstyle="butt")
        ax.plot(value, row, "o", color=colour, clip_on=False)
        ax.annotate(f"{value:.2g} %", (value, row), (0, 6), textcoords="offset points", ha="center", size=style.SMALL)
    style.axes(ax).set_yticks(range(len(rows)), list(rows))
    ax.set(ylim=(len(rows) - 0.5, -0.8), xlabel="Emission factor (% of the nitrogen load)")
    ax.set_xlim(left=min(0, factor))
    return ax


def shows_days(run: xr.Dataset) -> bool:
    """Whether the run is so long that its lines are daily means."""
    days = days_of(run)
    return bool(days[-1] > _DAILY_BEYOND and days[1] < 1)


def _line(ax: Axes, run: xr.Dataset, values: np.ndarray, color: str, **look: Any) -> None:
    days = days_of(run)
    if shows_days(run):
        _, starts, counts = np.unique(np.floor(days[:-1] + 1e-9), return_index=True, return_counts=True)
        low, high = (extreme.reduceat(values[:-1], starts) for extreme in (np.minimum, np.maximum))
        days, values = (np.add.reduceat(one[:-1], starts) / counts for one in (days, values))
        ax.fill_between(_clock(run, days), low, high, color=color, alpha=0.15, linewidth=0)
    ax.plot(_clock(run, days), values, color=color, linewidth=1.2, **look)


def _clock(run: xr.Dataset, days: np.ndarray) -> np.ndarray:
    start = run["time"].values[0]
    return days if start == UNDATED else start + (days * 86400).astype("m8[s]")


def _over_time(ax: Axes, run: xr.Dataset, label: str) -> Axes:
    ends = _clock(run, days_of(run)[[0, -1]])
    if ends.dtype.kind == "M":
        ax.xaxis.set_major_locator(locator := AutoDateLocator())
        ax.xaxis.set_major_formatter(ConciseDateFormatter(locator))
    else:
        ax.set_xlabel("Time since the start (days)")
    ax.set(xlim=ends, ylabel=label)
    ax.set_ylim(min(ax.dataLim.ymin, 0), max(1.08 * ax.dataLim.ymax, style.LEAST_SCALE))
    ax.grid(axis="y", color="#dde2e7", linewidth=0.6)
    return style.axes(ax)
