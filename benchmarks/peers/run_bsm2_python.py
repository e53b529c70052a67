"""BSM1 in bsm2-python, which steps one unit after another at a fixed interval."""

import time
from copy import deepcopy

import numpy as np
from bsm2_python.bsm1_ol import BSM1OL
from job import EFFLUENT, serve, trial

NAMES = "SI SS XI XS XBH XBA XP SO SNO SNH SND XND SALK TSS Q TEMP SD1 SD2 SD3 XD4 XD5".split()  # noqa: SIM905
MINUTES = (15, 5, 1)  # its manual asks for at most 1; coarser steps show what speed costs
STATE = ("ys_out", "y_out5_r", "settler", *(f"reactor{tank}" for tank in range(1, 6)))


def influent_table(influent, times):
    """The plant holds each row for a step, so it gets the influent at the middle of each step."""
    middles = times + (times[1] - times[0]) / 2
    columns = {name: np.interp(middles, influent["t"], values) for name, values in influent.items()}
    columns["TSS"] = 0.75 * (columns["XI"] + columns["XS"] + columns["XBH"])
    return np.column_stack([times, *(columns.get(name, 0 * times) for name in NAMES)])


def effluent_trial(minutes, seconds, times, effluent, job):
    values = {name: np.interp(job["times"], times, effluent[:, NAMES.index(name)]).tolist() for name in EFFLUENT}
    return trial("dynamic", f"{minutes}-minute steps", seconds, values)


def settle(job):
    """It has no steady solver, so it runs from its own start and is stopped on reaching the published values."""
    plant = BSM1OL(data_in=influent_table(job["constant"], np.arange(0, 200, 1 / 96)))
    plant.step(0)  # compiles
    started = time.process_time()
    for step in range(1, len(plant.simtime)):
        plant.step(step)
        values = dict(zip(NAMES, plant.y_out5.tolist(), strict=True))
        if all(abs(values[name] / published - 1) < 1e-4 for name, published in job["published"].items()):
            break
    return plant, trial("steady", "15-minute steps", time.process_time() - started, values)


def trials(job):
    settled, steady = settle(job)
    yield steady
    for minutes in MINUTES:
        times = np.linspace(0, job["times"][-1], round(job["times"][-1] * 1440 / minutes) + 1)
        plant = BSM1OL(data_in=influent_table(job["series"], times))
        for name in STATE:
            setattr(plant, name, deepcopy(getattr(settled, name)))
        started = time.process_time()
        for step in range(len(times) - 1):
            plant.step(step)
        seconds = time.process_time() - started
        effluent = np.vstack([settled.ys_eff, plant.ys_eff_all[:-1]])  # a step's row holds its end
        yield effluent_trial(minutes, seconds, times, effluent, job)


if __name__ == "__main__":
    serve("bsm2-python", trials)
