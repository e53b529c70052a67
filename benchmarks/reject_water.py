"""What the hours of the reject water do to N2O in BSM2, over days 245 to 609. It takes a few minutes.

python benchmarks/reject_water.py dyninfluent_bsm2.csv

The influent may also be given as the wheel of bsm2-python.
"""

import argparse
import warnings
from pathlib import Path

import stepfeed
from stepfeed.validation import bsm2

NIGHT = [1] * 8 + [0] * 12 + [1] * 4  # from 20:00 to 08:00
HOURS = {"evenly": [1] * 24, "by night": NIGHT, "by day": [1 - on for on in NIGHT]}
VOLUME = 160  # m3, as the benchmark's own tank


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("influent", type=Path, help="the benchmark's 609 days")
    warnings.simplefilter("ignore", stepfeed.StepfeedWarning)
    year = {"influent.file": bsm2.read_influent(parser.parse_args().influent), "run.spin_up": bsm2.FIRST_JUDGED_DAY}
    plant = stepfeed.load("bsm2_asmg1").with_values(year | {"run.output_interval": 1})
    tanks = {"as it comes": {}} | {
        name: {"reject_tank": {"volume": VOLUME, "daily": one}} for name, one in HOURS.items()
    }
    print(f"{'':24}{'N2O, kg N/d':>14}{'ammonium':>14}{'total N':>14}")
    for model in ("asmg1", "municipal"):
        for name, values in tanks.items():
            result = stepfeed.simulate(plant.with_values(values | {"model.name": model}))
            names = ("n2o_emission", "effluent_S_NH4", "effluent_total_nitrogen")
            print(f"{model:11}{name:13}" + "".join(f"{result[f'{one}_mean'].sum().item():14.2f}" for one in names))


if __name__ == "__main__":
    main()
