"""Nitrogen, dissolved oxygen, phosphate and pH along the reactor."""

import xarray as xr
from matplotlib.axes import Axes

from stepfeed.figures import style
from stepfeed.figures.reading import mean
from stepfeed.results.picking import one_run

# Line and marker differ as well as colour, so that the species can be told apart in grey.
_SPECIES = {
    "S_NH4": ("Ammonium", "#332288", "-", "o"),
    "S_NO3": ("Nitrate", "#7a7a7a", "--", "s"),
    "S_NO2": ("Nitrite", "#CC3311", "-", "^"),
    "S_NH2OH": ("Hydroxylamine", "#000000", ":", "."),
}


def nitrogen_profile(result: xr.Dataset, ax: Axes | None = None) -> Axes:
    """Mean ammonium, nitrate, nitrite and hydroxylamine in each tank (g N/m3), where the model has them."""
    run = one_run(result)
    ax = style.axes(ax)
    for name, (label, colour, line, marker) in _SPECIES.items():
        if name in run:
            style.draw_profile(ax, run, mean(run, name), marker, color=colour, linestyle=line, label=label)
    if ax.lines:
        style.legend_above(ax)
    style.along_reactor(ax, run, "Nitrogen (g N/m³)")
    ax.set_ylim(bottom=0)
    return ax


def plain_profile(name: str, label: str, run: xr.Dataset, ax: Axes) -> Axes:
    """The mean of one variable in each tank."""
    style.draw_profile(ax, run, mean(run, name), color=style.INK)
    style.along_reactor(ax, run, label)
    return ax


def oxygen_profile(result: xr.Dataset, ax: Axes | None = None) -> Axes:
    """Mean dissolved oxygen in each tank (g/m3), and for a dynamic run its 5th to 95th percentile."""
    run = one_run(result)
    ax = style.axes(ax)
    style.draw_profile(ax, run, mean(run, "S_O2"), color=style.INK, label="Mean")
    if "time" in run.dims:
        low, high = style.spread(run, "S_O2")
        ax.vlines(run.tank.values, low, high, color=style.MUTED, linewidth=0.8, label="5th to 95th percentile")
        style.legend_above(ax)
    style.along_reactor(ax, run, "DO (g O₂/m³)")
    ax.set_ylim(bottom=0)
    return ax
