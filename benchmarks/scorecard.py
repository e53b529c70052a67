"""Score every model of the library on the field evidence, and store the outcome for `stepfeed models`.

python benchmarks/scorecard.py [MODEL ...]

All of them take about half an hour. Name models to renew only theirs.
"""

import argparse
import tomllib
import warnings

import stepfeed
from stepfeed.models import model_names
from stepfeed.models.listing import SCORECARD
from stepfeed.validation.field_evidence import standing

HEADING = """\
# Written by benchmarks/scorecard.py. For each model: the lines of the field evidence that it meets, and the percentages
# of the ordinary plants in which it keeps its AOB and its NOB. A model without N2O is not scored.

"""


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("models", nargs="*", default=model_names())
    warnings.simplefilter("ignore", stepfeed.StepfeedWarning)
    for name in parser.parse_args().models:
        print(name, found := standing(name), flush=True)
        stored = tomllib.loads(SCORECARD.read_text(encoding="utf-8")) | {name: found}
        lines = (
            f'"{model}" = {{ {", ".join(f"{key} = {value}" for key, value in stored[model].items())} }}\n'
            for model in model_names()
            if model in stored
        )
        SCORECARD.write_text(HEADING + "".join(lines), encoding="utf-8")


if __name__ == "__main__":
    main()
