"""Where N2O was made against where it left, and what drives its production."""

from itertools import cycle
from typing import Literal

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import Normalize, PowerNorm
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from stepfeed.errors import InputError, suggest
from stepfeed.figures import style
from stepfeed.figures.reading import mean, zones
from stepfeed.results.picking import one_run

_RATES = {"ammonia_oxidation": "Ammonia oxidised", "n2o_production": "N₂O made by AOB"}
_DRIVERS = {"nitrite": ("S_NO2", "Nitrite (g N/m³)"), "do": ("S_O2", "DO (g O₂/m³)")}


def fate_matrix(result: xr.Dataset, ax: Axes | None = None) -> Axes:
    """N2O (kg N/d) at steady state, by the tank that made it and the tank that emitted it."""
    run = one_run(result)
    if "fate_emitted" not in run:
        raise InputError("This result does not say where N2O was made.", "Use one from simulate or steady_state.")
    ax = style.axes(ax, 4.6)
    masses = run.fate_made.values[:, None] * run.fate_emitted.values
    count = len(masses)
    scale = PowerNorm(0.5, 0, max(masses.max(), style.LEAST_SCALE / count))
    edges = (0.5, count + 0.5, count + 0.5, 0.5)
    ax.imshow(masses, style.FLUX_COLOURS, scale, aspect="auto", interpolation="none", extent=edges)
    style.flux_bar(ax, scale, "N₂O (kg N/d), square-root scale")
    ax.plot(edges[:2], edges[:2], color=style.MUTED, linewidth=0.6, linestyle=":")
    for zone in zones(run):
        middle, share = (zone.first + zone.last) / 2, (zone.last - zone.first + 1) / count
        if zone.first > 1:
            ax.axhline(zone.first - 0.5, color=style.MUTED, linewidth=0.5)
            ax.axvline(zone.first - 0.5, color=style.MUTED, linewidth=0.5)
        if (room := int(style.letters_across(ax) * share * 1.2)) >= min(len(zone.name), 6):
            ax.text(middle, 0.5 - count / 100, style.plain(zone.name, room), ha="center", size=8, c=style.MUTED)
        if share > 0.04:
            ax.text(0.5 + count / 100, middle, style.plain(zone.name, 16), va="center", size=8, c=style.INK)
    ax.set(xlabel="Emitted from tank (number)", ylabel="Made in tank (number)", xlim=edges[:2], ylim=edges[2:])
    ax.xaxis.set_major_locator(style.tank_locator())
    ax.yaxis.set_major_locator(style.tank_locator())
    return ax


def specific_rates(
    result: xr.Dataset,
    ax: Axes | None = None,
    *,
    rate: Literal["ammonia_oxidation", "n2o_production"] = "n2o_production",
    against: Literal["nitrite", "do"] = "nitrite",
) -> Axes:
    """Each tank's mean `rate` (g N per g AOB COD per day) `against` "nitrite" or "do", coloured by the other.

    The rate is "n2o_production" or "ammonia_oxidation".
    """
    from stepfeed.analysis.attribution.views import by_place

    for key, value, known in (("rate", rate, _RATES), ("against", against, _DRIVERS)):
        if value not in known:
            raise InputError(f"'{value}' cannot be drawn.", suggest(str(value), known), key=key)
    run = one_run(result)
    (across, xlabel), (shade, shade_label) = sorted(_DRIVERS.values(), key=lambda one: one != _DRIVERS[against])
    x, y, colours = (mean(run, name) for name in (across, f"specific_{rate}_rate", shade))
    ax = style.axes(ax)
    scale, handles = Normalize(0, max(colours.max(), style.LEAST_SCALE)), []
    size, edge = (36, 0.4) if len(x) <= style.MOST_MARKED_TANKS else (14, 0)
    for (step, load), marker in zip(by_place(run)[1]["load_per_solids"].items(), cycle("o^sDvP")):
        own = run.tank_step.values == step
        points = ax.scatter(x[own], y[own], size, colours[own], marker=marker, norm=scale, cmap="viridis")
        points.set(edgecolor=style.INK, linewidth=edge, clip_on=False, in_layout=False, zorder=3)
        label = f"Step {step}" + (f", fed {load:.2g} g N/g TSS/d" if np.isfinite(load) else "")
        handles.append(Line2D([], [], marker=marker, color=style.MUTED, linestyle="", label=label))
        points.set_label(label)
    ax.legend(handles=handles, loc="lower left", bbox_to_anchor=(0, 1), ncols=3, frameon=False, fontsize=style.SMALL)
    bar = ax.figure.colorbar(points, ax=ax, ticks=MaxNLocator(4), aspect=12, pad=0.02)
    bar.set_label(shade_label, size=style.SMALL)
    bar.ax.tick_params(labelsize=style.SMALL, color=style.MUTED)
    ax.set(xlabel=xlabel, ylabel=f"{_RATES[rate]}\n(g N/g AOB COD/d)", xlim=(0, None), ylim=(0, None))
    ax.locator_params(nbins=5)
    return ax
