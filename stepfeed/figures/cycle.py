"""One cycle of a sequencing batch reactor."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from stepfeed.figures import style
from stepfeed.figures.reading import plant_file
from stepfeed.results.averages import days_of

_LINES = {"S_NH4": ("Ammonium", "-"), "S_NO3": ("Nitrate", "--"), "S_NO2": ("Nitrite", "-."), "S_O2": ("DO", ":")}


def cycle_nitrogen(run: xr.Dataset, ax: Axes) -> Axes:
    """Nitrogen and oxygen (g/m3) through the last cycle."""
    last, hours = _last_cycle(run, ax)
    for name, (label, dashes) in _LINES.items():
        if name in last:
            ax.plot(hours, last[name].values[0], dashes, label=label)
    ax.set_ylabel("g/m³")
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=4, frameon=False)
    return ax


def cycle_emission(run: xr.Dataset, ax: Axes) -> Axes:
    """The emission (kg N/d) through the last cycle."""
    last, hours = _last_cycle(run, ax)
    ax.plot(hours, last.n2o_emission.values[0], color=style.INK)
    ax.set(xlabel="Hours", ylabel="N₂O emission (kg N/d)")
    return ax


def _last_cycle(run: xr.Dataset, ax: Axes) -> tuple[xr.Dataset, np.ndarray]:
    """It also shades the times without air."""
    days = days_of(run)
    within = days >= days[-1] - run.phase_duration.sum().item() - 1e-9
    last, hours = run.isel(time=within), 24 * (days[within] - days[within][0])
    idle = last.kla.values[0] <= plant_file(run)["gas"]["surface_kla"]
    for start, end in zip(hours[:-1][idle[1:]], hours[1:][idle[1:]], strict=True):
        ax.axvspan(start, end, color=style.SHADE, linewidth=0, zorder=0, antialiased=False)
    ax.set_xlim(0, hours[-1])
    return last, hours
