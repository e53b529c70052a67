"""The trade-off that an optimisation found."""

import json

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from stepfeed.errors import InputError
from stepfeed.figures.style import FLUX_COLOUR, INK, MUTED, axes, legend_above

LABELS = {
    "n2o": "N₂O emission (kg N/d)",
    "co2e": "CO₂e of N₂O and energy (kg/d)",
    "energy": "Aeration energy (kWh/d)",
    "ammonium": "Effluent ammonium (g N/m³)",
    "nitrite": "Effluent nitrite (g N/m³)",
    "total_nitrogen": "Effluent total nitrogen (g N/m³)",
}


def trade_off(result: xr.Dataset, ax: Axes | None = None) -> Axes:
    """Every steady state that `optimize` tried, and the front of those inside the limits."""
    if "optimization" not in result.attrs:
        raise InputError("This result holds no optimisation.", "Pass the result of stepfeed.optimize.")
    study, ax = json.loads(result.attrs["optimization"]), axes(ax)
    x, y = (result[f"trial_{study[role]}"].values for role in ("against", "objective"))
    inside, front = result.trial_feasible.values > 0, np.flatnonzero(result.trial_on_front.values)
    front = front[np.argsort(x[front])]
    # Washed-out plants lie far off, and would squeeze the front into a corner.
    shown = inside | (y <= 1.2 * y[inside].max()) & (x <= 1.2 * x[inside].max()) if inside.any() else ~inside
    ax.plot(x[shown & ~inside], y[shown & ~inside], "x", color="#c3cad1", markersize=3, label="Outside the limits")
    if inside.any():
        ax.plot(x[inside], y[inside], "o", color=MUTED, markersize=2.5, label="Inside")
        ax.plot(x[front], y[front], "o-", markersize=4, color=FLUX_COLOUR, linewidth=2, label="Front")
        ax.plot(x[front[-1]], y[front[-1]], "*", color=INK, markersize=12, label="Lowest")
    ax.set(xlabel=LABELS[study["against"]], ylabel=LABELS[study["objective"]])
    ax.set_ylim(bottom=min(y[shown].min(), 0))
    legend_above(ax)
    return ax
