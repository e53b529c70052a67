"""Time a steady sweep of 1,000 scenarios of the reference plant, after start-up. The target is under 15 s."""

import time
import warnings

import numpy as np
from joblib import cpu_count

import stepfeed

TARGET_SECONDS = 15


def main() -> None:
    warnings.simplefilter("ignore", stepfeed.StepfeedWarning)
    plant = stepfeed.load("reference")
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


if __name__ == "__main__":
    main()
