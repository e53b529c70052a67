"""The numbers that are read off an ensemble's members."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from stepfeed.results.shares import LEAST_EMISSION, LEAST_FACTOR
from tanks_in_series.signals import Floats

# Each kept variable's unit, name and further dimension.
KEPT = {
    "emission_factor": ("percent", "Emission factor", None),
    "total_n2o_emission": ("kg d-1", "N2O emission as N", None),
    "step_emission_factor": ("percent", "Emission factor", "step"),
    "emission_share": ("percent", "Share of emission", "origin"),
    "production_share": ("percent", "Share of production", "pathway"),
    "effluent_S_NH4": ("g m-3", "Effluent ammonium as N", None),
    "effluent_S_NO2": ("g m-3", "Effluent nitrite as N", None),
    "effluent_total_nitrogen": ("g m-3", "Effluent total N", None),
    "co2e": ("kg d-1", "CO2e of N2O and energy", None),
}
PARAMETER = "model.parameters."
FLAGS = {"aob_washout": "AOB wash out", "nob_washout": "NOB wash out", "over_limits": "the effluent breaks a limit"}

TIE = 1e-5  # a relative difference this small is the solver's
_UNITS = {"percent": "%", "kg d-1": "kg/d", "g m-3": "g/m3"}
_LABELS = {"aob_denitrification": "AOB denitrification", "external": "influent and air"}


class Quantity(NamedTuple):
    name: str  # `variable` or `variable:label`
    title: str
    unit: str
    values: Floats  # by scenario and member
    nominal: Floats  # by scenario


def quantities(result: xr.Dataset) -> dict[str, Quantity]:
    """Each kept number by name. The first is the headline: the emission factor, or without a load the emission."""
    found = []
    for name, (units, title, dim) in KEPT.items():
        if name not in result:
            continue
        values, nominal, unit = result[name].values, result[f"{name}_nominal"].values, _UNITS[units]
        if dim is None:
            found.append(Quantity(name, title, unit, values, nominal))
        for i, label in enumerate(result[dim].values if dim else ()):
            part = f"step {label}" if dim == "step" else _LABELS.get(label, label)
            found.append(Quantity(f"{name}:{label}", f"{title}, {part}", unit, values[:, i], nominal[:, i]))
    return {quantity.name: quantity for quantity in found}


def headline(result: xr.Dataset) -> Quantity:
    return next(iter(quantities(result).values()))


def interval(values: Floats) -> list[float]:
    """The 2.5th, 50th and 97.5th percentiles of the members that have a value."""
    known = values[np.isfinite(values)]
    return np.percentile(known, [2.5, 50, 97.5]).tolist() if known.size else [np.nan] * 3


def relative_change(quantity: Quantity) -> Floats:
    """The alternative less the baseline in each member, in percent of the baseline. NaN where that is near zero."""
    baseline, alternative = quantity.values
    least = 100 * LEAST_FACTOR if quantity.unit == "%" else LEAST_EMISSION
    return 100 * (alternative - baseline) / np.where(baseline > least, baseline, np.nan)


def tally(quantity: Quantity) -> dict[str, int]:
    """The members in which the alternative is lower than, equal to, and higher than the baseline."""
    baseline, alternative = quantity.values
    gap, margin = alternative - baseline, TIE * np.abs(baseline)
    sides = {"lower": gap < -margin, "equal": np.abs(gap) <= margin, "higher": gap > margin}
    return {name: int(side.sum()) for name, side in sides.items()}


def washed_out(result: xr.Dataset) -> np.ndarray:
    return (result["aob_washout"].values | result["nob_washout"].values).any(axis=0)


def counts(result: xr.Dataset) -> dict[str, int]:
    """All members, the failed ones, and those with each flag in either scenario."""
    flagged = {name: int(result[name].any("scenario").sum()) for name in FLAGS}
    return {"members": result.sizes["member"], "failed": int((result["member_error"] != "").sum()), **flagged}


def ranked(result: xr.Dataset) -> xr.Dataset:
    """A sensitivity study's indices for its target, with the key that matters most first."""
    chosen = result.sel(quantity=result.attrs["target"])
    return chosen.isel(key=np.argsort(-np.abs(chosen[result.attrs["ranked_by"]].values), kind="stable"))
