"""Recover the six parameters that Ni et al. (2015) fitted, from noisy synthetic data at six places over 40 days.

python benchmarks/calibration.py             # the timed fit
python benchmarks/calibration.py --example   # write inputs/calibration/example.csv again
"""

import argparse
import time
from pathlib import Path

import numpy as np
import pandas as pd

import stepfeed

# The true values, as multiples of the published ones from which the fit starts.
FACTORS = {"r_NH3_ox": 1.2, "r_NO_red": 1.5, "r_O2_red": 0.75, "r_NO2_red": 0.7, "K_O2_NH3": 1.3, "eta_H3": 0.8}
TANKS = (3, 5, 8, 11, 13, 16)
NOISE = 0.1  # of each column's mean
MEMORY = 0.25  # d


def noisy(result, variable, tank, days, random, noise=NOISE):
    """The variable at `days`, plus errors of which 70 % of the variance persists."""
    trace = result[variable].sel(tank=tank) if tank else result[variable]
    exact = np.interp(days, (result.time - result.time[0]) / np.timedelta64(1, "D"), trace)
    lasting = random.normal(size=len(days))
    for i, kept in enumerate(np.exp(-np.diff(days) / MEMORY), start=1):
        lasting[i] = kept * lasting[i - 1] + np.sqrt(1 - kept**2) * lasting[i]
    errors = np.sqrt(0.7) * lasting + np.sqrt(0.3) * random.normal(size=len(days))
    return pd.Series(exact + noise * exact.mean() * errors, days)


def scaled(plant, factors):
    return {f"model.parameters.{name}": plant.model.parameters[name].value * by for name, by in factors.items()}


def recover(seed):
    plant, random = stepfeed.load("reference"), np.random.default_rng(seed)
    assert set(FACTORS) == {name for name, entry in plant.model.parameters.items() if entry.standard_error}
    truth = scaled(plant, FACTORS)
    result = stepfeed.simulate(plant.with_values(truth))
    columns = {}
    for tank in TANKS:
        columns[f"n2o_flux@{tank}"] = noisy(result, "n2o_flux", tank, np.arange(1, 961) / 24, random)
        for variable in ("S_NH4", "S_NO2", "S_N2O"):
            grabs = np.sort(random.choice(np.arange(96, 3840), 40, replace=False)) / 96
            columns[f"{variable}@{tank}"] = noisy(result, variable, tank, grabs, random)
    data = pd.DataFrame(columns).rename_axis("time").reset_index()

    started = time.perf_counter()
    fitted = stepfeed.calibrate(plant, data, fit=list(truth), hold_out=10)
    seconds = time.perf_counter() - started
    table = fitted.parameters.assign(true=pd.Series(truth))
    table["inside"] = table.true.between(table.interval_low, table.interval_high)
    shown = ["start", "true", "value", "interval_low", "interval_high", "inside", "flags"]
    print(table[shown].to_string(float_format="{:.4g}".format))
    print(f"{fitted.method['runs']} runs in {seconds:.0f} s; the target is 180 s on two cores")
    return bool((table.inside | table["flags"].str.contains("not identifiable")).all())


def write_example():
    plant, random = stepfeed.load("reference"), np.random.default_rng(0)
    truth = scaled(plant, {"r_NH3_ox": 1.2, "mu_NOB": 0.9, "r_NO_red": 1.5, "r_NO2_red": 0.7, "eta_H3": 0.8})
    result = stepfeed.simulate(plant.with_values(truth), days=7)
    hours = np.arange(24, 168)
    columns = {f"n2o_flux@{tank} (g/m2/d)": ("n2o_flux", tank, hours) for tank in (4, 12)}
    for header, variable, tank in (("S_NH4 tank 6 (mg N/L)", "S_NH4", 6), ("S_NO2@0.65 (mg N/L)", "S_NO2", 12)):
        columns[header] = variable, tank, np.sort(random.choice(hours, 30, replace=False))
    data = pd.DataFrame(
        {header: noisy(result, name, tank, at / 24, random, 0.03) for header, (name, tank, at) in columns.items()}
    )
    data.index = (pd.Timestamp("2024-06-02") + pd.to_timedelta(data.index, "D").round("min")).rename("time")
    remark = "# SYNTHETIC: the reference plant with five parameters changed plus noise. Nothing here was measured.\n"
    text = data.to_csv(float_format="%.3g", date_format="%Y-%m-%d %H:%M", lineterminator="\n")
    (Path(__file__).parents[1] / "inputs/calibration/example.csv").write_text(remark + text, encoding="utf-8")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--example", action="store_true")
    arguments = parser.parse_args()
    if arguments.example:
        write_example()
    elif not recover(arguments.seed):
        raise SystemExit("A true value lies outside its 95 % interval.")
