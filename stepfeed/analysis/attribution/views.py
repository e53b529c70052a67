"""N2O by pathway, and what drives it, for each tank, each step and the plant."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from stepfeed.analysis.attribution.fate import fate_table
from stepfeed.analysis.attribution.reading import Source, single_run
from stepfeed.errors import InputError
from stepfeed.results.averages import Moment, average
from stepfeed.results.summary import lane_names

# Columns that are not listed here are in kg N/d.
UNITS = {
    "emission_factor": "%",
    "nitrite": "g N/m3",
    "do": "g/m3",
    "specific_ammonia_oxidation_rate": "g N/g AOB COD/d",
    "specific_n2o_production_rate": "g N/g AOB COD/d",
    "load_per_solids": "g N/g TSS/d",
    "load_per_aob": "g N/g AOB COD/d",
    **dict.fromkeys(("tank", "made_in", "lane", "zone", "step"), ""),
}
SPECIFIC_RATES = ("specific_ammonia_oxidation_rate", "specific_n2o_production_rate")


class Attribution(NamedTuple):
    """Means over a period. Masses are in kg N/d; docs/guides/attribution.md gives every column and its unit."""

    tanks: pd.DataFrame
    """A row for each tank."""
    steps: pd.DataFrame
    """A row for each feed step."""
    plant: pd.Series
    """The same figures for the whole plant."""
    fate: pd.DataFrame | None
    """Where each tank's N2O goes, at steady state whatever the period. It is None for a scenario of a study."""


def attribute(result: Source, start: Moment = None, end: Moment = None) -> Attribution:
    """The net and traced views of N2O, and their drivers, from `start` to `end` (dates, or days from the start)."""
    run = single_run(result)
    if "time" not in run.dims and (start is not None or end is not None):
        raise InputError(
            "A steady state has no period to choose from.", "Leave out the start and the end, or use a dynamic run."
        )
    return Attribution(*by_place(run, start, end), fate_table(run))


def by_place(run: xr.Dataset, start: Moment = None, end: Moment = None) -> tuple[pd.DataFrame, pd.DataFrame, pd.Series]:
    """The tables of tanks, of steps and of the plant."""

    def mean(name: str) -> np.ndarray:
        return average(run, name, start, end).to_numpy() if name in run else np.full(run.sizes["tank"], np.nan)

    gross = dict(zip(run["pathway"].to_numpy(), mean("n2o_production"), strict=True))
    sink, volume, step = mean("n2o_consumption"), run["volume"].to_numpy(), run["tank_step"].to_numpy()
    traced = zip(run["origin"].to_numpy(), mean("n2o_emission_by_origin"), strict=True)
    masses = pd.DataFrame(
        {
            "emission": mean("n2o_emission"),
            **{f"traced_{name}": rate for name, rate in traced},
            **{f"net_{name}": rate - sink * (name == "heterotrophic") for name, rate in gross.items()},
            "gross_heterotrophic": gross["heterotrophic"],
            "sink": sink,
        },
        index=pd.Index(run["tank"].to_numpy(), name="tank"),
    )
    conditions = {"nitrite": mean("S_NO2"), "do": mean("S_O2")}
    tanks = masses.assign(**conditions, **{name: mean(name) for name in SPECIFIC_RATES})
    tanks.insert(0, "zone", run["zone"].to_numpy())
    tanks.insert(1, "step", step)
    if lane_names(run):
        tanks.insert(0, "lane", run["lane"].to_numpy())

    load = mean("influent_flow") * mean("influent_total_nitrogen") / 1000
    amounts = masses.assign(
        nitrogen_load=run["feed_share"].to_numpy() * (load if load.ndim == 0 else np.nan),
        volume=volume,
        solids=mean("solids") * volume / 1000,
        aob=mean("X_AOB") * volume / 1000,
        ammonia_oxidation=mean("ammonia_oxidation"),
        **{name: values * volume for name, values in conditions.items()},
    )
    steps = _with_ratios(amounts.groupby(step).sum(min_count=1)).rename_axis("step")
    plant = _with_ratios(amounts.sum(min_count=1).to_frame("plant").T).iloc[0]
    return tanks, steps, plant


def _with_ratios(sums: pd.DataFrame) -> pd.DataFrame:
    """Ratios of sums, so that each tank counts by its size. They are NaN where there is nothing to divide by."""

    def per(name: str) -> pd.Series:
        return sums[name].where(sums[name] > 1e-9)

    return sums.drop(columns=["volume", "solids", "aob", "ammonia_oxidation", "nitrite", "do"]).assign(
        emission_factor=100 * sums["emission"] / per("nitrogen_load"),
        nitrite=sums["nitrite"] / per("volume"),
        do=sums["do"] / per("volume"),
        specific_ammonia_oxidation_rate=sums["ammonia_oxidation"] / per("aob"),
        specific_n2o_production_rate=(sums["net_hydroxylamine"] + sums["net_aob_denitrification"]) / per("aob"),
        load_per_solids=sums["nitrogen_load"] / per("solids"),
        load_per_aob=sums["nitrogen_load"] / per("aob"),
    )
