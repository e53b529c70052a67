"""How well a sensor-driven tank predicts the dissolved N2O of a real one, beside simple baselines.

python benchmarks/avedore.py LOG.csv [--train 60] [--window 14] [--horizon 3]

The log has the columns of avedore.toml, and t1_n2o with t1_n2o_q. Measured N2O reaches only fits and scores.
"""

import argparse
import tempfile
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import stepfeed
from tanks_in_series.signals import sample

DAY = pd.Timedelta(days=1)
MODELS = ("ni2015", "D+G", "asmg1")


def load_tank(log):
    text = Path(__file__).with_suffix(".toml").read_text(encoding="utf-8")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "avedore.toml")
        path.write_text(text.replace('"avedore.csv"', f"'{Path(log).resolve().as_posix()}'"), encoding="utf-8")
        return stepfeed.load(path)


def measured_n2o(log):
    table = pd.read_csv(log, parse_dates=["time"], index_col="time", encoding="utf-8")
    return table.t1_n2o[table.t1_n2o_q == 0].dropna()


def over(tank, times):
    """The tank, run from the first of `times` to the last."""
    return tank.with_values({"run.start": times[0].to_pydatetime(), "run.days": (times[-1] - times[0]) / DAY})


def by_model(tank, past, times):
    """Calibrate the default keys on the N2O of `past`, and predict at `times`."""
    data = past.rename("S_N2O").to_frame()
    found = stepfeed.calibrate(over(tank, past.index), data, hold_out=0, skip=0, loss="linear", workers=1)
    return stepfeed.simulate(over(found.plant, times)).S_N2O.isel(tank=0).interp(time=times.values).values


def by_regression(tank, past, times):
    """Least squares on the very signals that drive the tank."""

    def inputs(at):
        days = (at - tank.forcing.start) / DAY
        return np.column_stack([np.ones(len(at)), *(sample(one, days) for one in tank.forcing.signals.values())])

    return inputs(times) @ np.linalg.lstsq(inputs(past.index), past.values, rcond=None)[0]


def predictors(tank, models):
    """Functions of the past N2O and the times to predict, by name."""
    found = {
        "Training mean": lambda past, times: np.full(len(times), past.mean()),
        "Mean of the last 3 days": lambda past, times: np.full(
            len(times), past[past.index > past.index[-1] - 3 * DAY].mean()
        ),
        "Linear regression": partial(by_regression, tank),
    }
    for model in models:
        found[model] = partial(by_model, tank.with_values({"model.name": model}))
    return found


def forecast(predict, n2o, cuts, window):
    """Predictions from each cut to the next, each from the `window` days before it."""
    parts = []
    for cut, end in zip(cuts, [*cuts[1:], n2o.index[-1] + DAY], strict=True):
        past = n2o[(n2o.index >= cut - window * DAY) & (n2o.index < cut)]
        times = n2o.index[(n2o.index >= cut) & (n2o.index < end)]
        if len(past) > 1 and len(times) > 1:
            parts.append(pd.Series(predict(past, times), times))
    return pd.concat(parts)


def scores(predicted, n2o):
    """RMSE (g N/m3), and R² about the mean of the scored days."""
    measured = n2o[predicted.index]
    square = np.mean((predicted.values - measured.values) ** 2)
    return np.sqrt(square), 1 - square / measured.var(ddof=0)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("log", type=Path)
    parser.add_argument("--train", type=float, default=60, help="days before the first prediction")
    parser.add_argument("--window", type=float, default=14, help="days that each rolling fit sees")
    parser.add_argument("--horizon", type=float, default=3, help="days that each rolling fit predicts")
    parser.add_argument("--until", type=float, help="ignore the N2O from this day on")
    parser.add_argument("--models", nargs="*", default=MODELS)
    parser.add_argument("--scores", nargs="+", choices=("split", "rolling"), default=("split", "rolling"))
    parser.add_argument("--out", type=Path, help="a CSV file for the predictions")
    given = parser.parse_args()
    warnings.simplefilter("ignore", stepfeed.StepfeedWarning)

    tank, n2o = load_tank(given.log), measured_n2o(given.log)
    first = n2o.index[0]
    if given.until:
        n2o = n2o[n2o.index < first + given.until * DAY]
    cut = first + given.train * DAY
    if not first < cut < n2o.index[-1]:
        parser.error("--train must leave days on both sides")
    plans = {
        "split": ([cut], given.train),
        "rolling": (list(pd.date_range(cut, n2o.index[-1], freq=given.horizon * DAY)), given.window),
    }
    kept = {"measured": n2o[cut:]}
    for plan in given.scores:
        print(f"{plan}: {len(plans[plan][0])} fit(s) on {plans[plan][1]:g} days, scored from {cut}")
        for name, predict in predictors(tank, given.models).items():
            kept[f"{plan}: {name}"] = predicted = forecast(predict, n2o, *plans[plan])
            print("  {:28} RMSE {:.4f} g N/m3   R2 {:6.2f}".format(name, *scores(predicted, n2o)), flush=True)
            if given.out:
                pd.DataFrame(kept).to_csv(given.out, encoding="utf-8")


if __name__ == "__main__":
    main()
