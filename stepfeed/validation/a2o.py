"""The A2O plant with ASM2d through the IWA benchmark's dry fortnight."""

from collections.abc import Iterator
from pathlib import Path

from stepfeed.results.averages import average
from stepfeed.simulation import simulate, steady_state
from stepfeed.subjects.loading import load
from stepfeed.validation.bsm1 import within_percent
from stepfeed.validation.bsm1_weather import DAYS, FIRST_JUDGED_DAY, PERCENT, read_influent
from stepfeed.validation.comparison import Comparison

TITLE = "An A2O plant with ASM2d in dry weather (Flores-Alsina, Gernaey and Jeppsson 2012, plant WWTP2)"
FILES = ("bsm1_dry.txt",)
NOTE = (
    "The test follows the steady state and 14 dry days. Its figures are the effluent's flow-weighted means over days 7"
    " to 14. The published ones come from another simulator, so this checks the code and not the model."
)
PUBLISHED = {
    "S_NH4": 5.273,
    "S_NO3": 10.2216,
    "S_PO4": 6.9247,
    "S_O2": 3.2913,
    "S_F": 0.38641,
    "S_A": 0.0088581,
    "X_S": 0.21161,
    "X_H": 7.1356,
    "X_PAO": 0.82775,
    "X_PP": 0.2485,
    "X_AOB": 0.43145,
    "solids": 13.4229,
}


def compare(dry: Path) -> Iterator[Comparison]:
    asm1, plant = read_influent(dry), load("a2o")
    # As the plant's authors convert it: ASM2d keeps organic nitrogen within its substrates.
    ammonium = asm1.S_NH4 + asm1.S_ND + asm1.X_ND - 0.018 * asm1.S_S - 0.04 * asm1.X_S + 0.01 * asm1.X_H
    converted = {"S_F": 0.6 * asm1.S_S, "S_A": 0.4 * asm1.S_S, "S_NH4": ammonium, "S_PO4": 0.225 * ammonium}
    influent = asm1.drop(columns=["S_S", "S_ND", "X_ND"]).assign(**converted)
    fed = plant.with_values({"influent.file": influent, "run.days": DAYS})
    result = simulate(fed, after=simulate(fed, after=steady_state(plant)))
    for name, published in PUBLISHED.items():
        mean = float(average(result, f"effluent_{name}", FIRST_JUDGED_DAY, DAYS))
        yield within_percent(f"Effluent {name} (g/m3)", published, mean, PERCENT)
