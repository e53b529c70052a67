"""BSM2 in open loop in stepfeed, bsm2-python and aquakin, timed in one run. It takes a quarter of an hour.

python benchmarks/peers_bsm2.py dyninfluent_bsm2.csv [--days N] [--environments DIR]

The influent may also be given as the wheel of bsm2-python. The method is that of peers.py.
"""

import argparse
import sys
import warnings
from pathlib import Path

import peers  # first, since it limits the threads

import stepfeed
from stepfeed.validation import bsm2

ACCURATE = 2.5  # %, in the means. Neither peer comes within the 0.5 % that we ask of ourselves


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("influent", type=Path, help="the benchmark's 609 days")
    parser.add_argument("--environments", type=Path, metavar="DIR", help="keep and reuse peer-<package> folders here")
    parser.add_argument("--days", type=int, choices=range(2, 610), default=60, metavar="N", help="the first N days")
    options = parser.parse_args()
    warnings.simplefilter("ignore", stepfeed.StepfeedWarning)
    try:
        influent = bsm2.read_influent(options.influent)[: 96 * options.days + 1]
    except stepfeed.InputError as error:
        sys.exit(str(error))
    job = peers.job_for("bsm2", influent, options.days)
    plant = stepfeed.load("bsm2").with_values({"influent.file": influent})
    trials = peers.all_trials("bsm2", plant, job, "bsm2_in", options.environments)
    title = f"{options.days} days of BSM2: CPU seconds, and error (%) of the effluent's means and course"
    peers.show(title, [one for one in trials if one["task"] == "dynamic"], ACCURATE)


if __name__ == "__main__":
    main()
