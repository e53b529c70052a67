"""BSM2 in bsm2-python, with its model of temperature."""

import time

import numpy as np
from bsm2_python.bsm2_ol import BSM2OL
from job import serve
from run_bsm2_python import MINUTES, effluent_trial, influent_table

SETTLING = 150  # d on the constant influent, in steps of 15 minutes, from its own start


def trials(job):
    lead = influent_table(job["constant"], np.arange(0, SETTLING, 1 / 96))
    for minutes in MINUTES:
        times = np.linspace(0, job["times"][-1], round(job["times"][-1] * 1440 / minutes) + 1)
        rows = influent_table(job["series"], times)
        rows[:, 0] += SETTLING
        plant = BSM2OL(data_in=np.vstack([lead, rows]), tempmodel=True)
        for step in range(len(lead)):
            plant.step(step)
        started = time.process_time()
        for step in range(len(lead), len(lead) + len(times) - 1):
            plant.step(step)
        seconds = time.process_time() - started
        yield effluent_trial(minutes, seconds, times, plant.y_eff_all[len(lead) - 1 :][: len(times)], job)


if __name__ == "__main__":
    serve("bsm2-python", trials)
