"""Time studies of the reference plant, after start-up.

A steady sweep of 1,000 scenarios should take under 15 s. An ensemble of 10,000 steady members should take under
2 minutes on two cores, and be at least 1.7 times as fast as on one.
"""

import argparse
import time
import warnings
from tempfile import TemporaryDirectory

import numpy as np
from joblib import cpu_count
from joblib.externals.loky import get_reusable_executor

import stepfeed

TARGET_SECONDS = 15
MEMBERS, ENSEMBLE_SECONDS, SPEED_UP = 10_000, 120, 1.7


def sweep(plant: stepfeed.Plant) -> None:
    stepfeed.sweep(plant, {"temperature": [19, 20]}, steady=True)  # start-up: imports and the compiled solver
    vary = {
        "ras.split.anoxic_2": np.linspace(0, 0.45, 10),
        "zone.aerobic_2.do": np.linspace(0.7, 2.5, 10),
        "wastage.srt": np.linspace(9, 18, 10),
    }
    started, started_cpu = time.perf_counter(), time.process_time()
    study = stepfeed.sweep(plant, vary, steady=True)
    seconds, cpu = time.perf_counter() - started, time.process_time() - started_cpu
    failed = int((study.scenario_error != "").sum())
    print(f"{study.sizes['scenario']:,} steady scenarios, {failed} failed, on up to {cpu_count()} cores")
    print(f"{seconds:.1f} s (target: under {TARGET_SECONDS} s), with {cpu:.1f} s of CPU in the main process")


def ensemble(plant: stepfeed.Plant, members: int) -> None:
    """With a checkpoint, as the command has. The time on two cores includes starting the workers."""
    stepfeed.uncertainty(plant, samples=2)
    seconds, results = {}, {}
    for cores in (2, 1):
        with TemporaryDirectory() as folder:
            started = time.perf_counter()
            results[cores] = stepfeed.uncertainty(plant, samples=members, workers=cores, checkpoint=folder)
            seconds[cores] = time.perf_counter() - started
    failed = int((results[2].member_error != "").sum())
    print(f"{members:,} steady members, {failed} failed; the same on one core and two: {results[1].equals(results[2])}")
    print(f"Two cores: {seconds[2]:.1f} s (target for {MEMBERS:,}: under {ENSEMBLE_SECONDS} s)")
    print(f"One core: {seconds[1]:.1f} s, or {seconds[1] / seconds[2]:.2f} times as long (target: at least {SPEED_UP})")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=("sweep", "ensemble"))
    parser.add_argument("--members", type=int, default=MEMBERS)
    chosen = parser.parse_args()
    warnings.simplefilter("ignore", stepfeed.StepfeedWarning)
    plant = stepfeed.load("reference")
    if chosen.only != "sweep":
        ensemble(plant, chosen.members)
        get_reusable_executor().shutdown()  # or the sweep would find its workers already started
    if chosen.only != "ensemble":
        sweep(plant)


if __name__ == "__main__":
    main()
