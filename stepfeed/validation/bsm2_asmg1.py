"""BSM2 with both forms of ASMG1 through the 609 days, beside the figures of Guo and Vanrolleghem (2014)."""

from collections.abc import Iterator
from pathlib import Path

from stepfeed.models.roles import PATHWAYS
from stepfeed.results.record import Record
from stepfeed.subjects.loading import load
from stepfeed.validation.asmg1_control import FORMS
from stepfeed.validation.bsm1 import within_percent
from stepfeed.validation.bsm2 import INFLUENT, WHERE_FROM, find, mean_of, read_influent, runs
from stepfeed.validation.comparison import Comparison

__all__ = ["find"]

TITLE = "BSM2 with ASMG1, in open loop and under 1-DO control (Guo and Vanrolleghem 2014, Tables 5 to 7)"
FILES = (INFLUENT,)
NOTE = (
    "The paper tuned its emission factor to 0.5 %, and prints neither its gas constants nor its interface to the"
    f" digester. Nothing here is tuned. Its 2-DO and cascade settings are not published. {WHERE_FROM}"
)
PERCENT, N2O_PERCENT = 5.0, 30.0  # the gas constants alone move the ASMG1 ring test's emission by 31 %
QUANTITIES = {
    "effluent_S_NH4": "ammonium (g N/m3)",
    "effluent_S_NO3": "nitrate (g N/m3)",
    "effluent_total_nitrogen": "total N (g N/m3)",
    "effluent_solids": "TSS (g/m3)",
    "quality_index": "quality index (kg/d)",
    "cost_index": "cost index",
}
N2O = ("emission factor (%)", "N2O made by AOB (kg N/d)", "net N2O of heterotrophs (kg N/d)")
# In the order of QUANTITIES, and then of N2O.
PUBLISHED = {
    ("asmg1", "Open loop"): (1.55, 7.30, 10.74, 15.63, 5422, 9104, 0.50, 7.984, -2.159),
    ("asmg1", "Closed loop"): (0.36, 11.93, 14.10, 14.96, 5545, 9461, 0.49, 9.270, -3.661),
    ("asmg1_original", "Open loop"): (1.51, 7.32, 10.71, 15.63, 5400, 9104, 0.49, 8.480, -2.763),
    ("asmg1_original", "Closed loop"): (0.35, 12.01, 14.17, 14.96, 5557, 9467, 0.48, 7.526, -2.086),
}


# The paper's ASMN, which has no N2O from AOB, in open loop.
WITHOUT_AOB = {"effluent_S_NH4": 1.82, "effluent_S_NO3": 8.40, "effluent_total_nitrogen": 12.05, "quality_index": 5737}


def compare(path: Path) -> Iterator[Comparison]:
    influent = read_influent(path)
    for model, form in FORMS.items():
        for loop, record in runs(load("bsm2_asmg1").with_values({"model.name": model}), influent).items():
            computed = [*(mean_of(record, name) for name in QUANTITIES), *_n2o(record)]
            for label, published, value in zip(
                [*QUANTITIES.values(), *N2O], PUBLISHED[model, loop], computed, strict=True
            ):
                quantity = f"{form}, {'1-DO' if loop == 'Closed loop' else 'open loop'}, {label}"
                yield within_percent(quantity, published, value, N2O_PERCENT if label in N2O else PERCENT)
    record = runs(load("bsm2_asmg1").with_values({"model.name": "asmn"}), influent, closed=False)["Open loop"]
    for name, published in WITHOUT_AOB.items():
        yield within_percent(f"ASMN, open loop, {QUANTITIES[name]}", published, mean_of(record, name), PERCENT)
    yield within_percent(f"ASMN, open loop, {N2O[0]}", 0.36, mean_of(record, "emission_factor"), N2O_PERCENT)


def _n2o(record: Record) -> tuple[float, float, float]:
    made = dict(zip(PATHWAYS, record.variables["n2o_production_mean"].values.sum(axis=1).tolist(), strict=True))
    by_heterotrophs = made.pop("heterotrophic") - mean_of(record, "n2o_consumption")
    return mean_of(record, "emission_factor"), sum(made.values()), by_heterotrophs
