"""Results with round numbers, so that what a figure or a sentence should show can be worked out by hand.

Every tank has 1,000 m2 of surface, so its flux in g/m2/d equals its emission in kg/d. The load is 1,000 kg N/d.
"""

import json

import numpy as np
import pandas as pd
import xarray as xr

PATHWAYS = ["hydroxylamine", "aob_denitrification", "heterotrophic"]
PLANT_FILE = """
[ras]
ratio = 1
[wastage]
srt = 12
[[zone]]
name = "aerobic_1"
do = 2
[[recycle]]
from = "aerobic_1"
to = "anoxic_1"
"""


def run(emission=(0, 4, 1, 15), *, days=None, names=("anoxic_1", "aerobic_1", "anoxic_2", "aerobic_2"), feed=0.5):
    """A plant of up to four zones in two steps. With `days`, the emission swings by half and peaks at 14:30."""
    emission = np.array(emission, dtype=float)
    count = len(emission)
    zone = np.arange(count) * 4 // count
    step = zone // 2 + 1
    steps, inlets = np.unique(step, return_index=True)
    feeds = np.array([1 - feed, feed]) if len(steps) == 2 else np.ones(1)
    feed_share, ones = np.zeros(count), np.ones(count)
    feed_share[inlets] = feeds
    step_emission = np.array([emission[step == number].sum() for number in steps])
    varying = xr.Dataset(
        {
            "n2o_emission": ("tank", emission),
            "n2o_flux": ("tank", emission),
            "n2o_emission_by_origin": (("origin", "tank"), np.outer([0.25, 0.65, 0.1, 0], emission)),
            "n2o_production": (("pathway", "tank"), np.outer([1, 3, 10], ones)),
            "n2o_consumption": ("tank", 12 * ones),
            "no_emission": ("tank", ones),
            "ammonia_oxidation": ("tank", 700 / count * ones),
            "solids": ("tank", 3000 * ones),
            "S_O2": ("tank", 2.0 * (zone % 2)),
            **{
                name: ("tank", level * ones)
                for name, level in {"S_NH4": 9, "S_NO2": 1, "S_NO3": 5, "S_NH2OH": 0.5, "S_N2O": 0.1}.items()
            },
            **{"influent_flow": 20000.0, "effluent_flow": 19600.0, "ras_flow": 20000.0, "waste_flow": 400.0},
            **{"effluent_S_NH4": 2.0, "effluent_S_NO2": 1.0, "effluent_total_nitrogen": 12.0},
        }
    )
    if days:
        hours = np.arange(round(days * 48) + 1) / 2
        time = xr.DataArray(hours, coords={"time": pd.Timestamp("2024-01-01") + pd.to_timedelta(hours, "h")})
        means = {f"{name}_mean": values for name, values in varying.items()}
        varying = varying * xr.ones_like(time)
        for name in ("n2o_emission", "n2o_flux"):
            varying[name] = varying[name] * (1 + 0.5 * np.cos((time - 14.5) * np.pi / 12))
        varying = varying.assign(means)
    result = varying.assign(
        aerated=("tank", zone % 2),
        feed_share=("tank", feed_share),
        ras_share=("tank", np.eye(count)[0]),
        step_emission_factor=("step", step_emission / np.where(feeds > 0, 10 * feeds, np.nan)),
        emission_factor=emission.sum() / 10,
        nitrogen_load=1000.0,
        sludge_age=12.0,
        nitrogen_balance_error=1e-9,
        cod_balance_error=1e-9,
    ).assign_coords(
        tank=np.arange(count) + 1,
        step=steps,
        pathway=PATHWAYS,
        origin=[*PATHWAYS, "external"],
        zone=("tank", np.array(names)[zone]),
        tank_step=("tank", step),
        volume=("tank", 5000 * ones),
        depth=("tank", 5 * ones),
    )
    return result.assign_attrs(title="Made up", model_name="ni2015", plant_file=PLANT_FILE, warnings="[]")


def sweep(runs, settings, failed=()):
    """`settings` gives each dotted key's value in each run; `failed` lists the runs that are to have failed."""
    labels = [f"case {index}" for index in range(len(runs))]
    result = xr.concat(runs, pd.Index(labels, name="scenario"), coords="different", compat="equals", join="outer")
    ran = xr.DataArray([index not in failed for index in range(len(runs))], dims="scenario")
    result = result.where(ran).assign(
        scenario_error=("scenario", np.where(ran, "", "The solver <stopped>.")),
        scenario_warnings=("scenario", [one.attrs["warnings"] for one in runs]),
    )
    coords = {key.replace(".", "_"): ("scenario", values, {"key": key}) for key, values in settings.items()}
    return result.assign_coords(coords).assign_attrs(varied=json.dumps(list(coords)))


def totalling(*totals):
    return [run(np.array([0, 0.2, 0.05, 0.75]) * total) for total in totals]
