"""What the scorecard does to a model: steady plants, a year, a sludge in the laboratory, and small changes."""

import math
from collections.abc import Callable, Mapping
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from stepfeed.models import load_model
from stepfeed.models.roles import PATHWAYS, components_with, depends_on_ph
from stepfeed.results.cautions import WASHOUT
from stepfeed.simulation import solve
from stepfeed.simulation.batches.mapping import map_pathways
from stepfeed.subjects.examples import shipped
from stepfeed.subjects.loading import load_batch
from stepfeed.subjects.plant import Plant
from stepfeed.validation.field_evidence.plants import FLOW, OrdinaryPlant
from tanks_in_series.errors import SolverError
from tanks_in_series.signals import Floats

HEALTHY_AMMONIUM, WASHOUT_NITRITE = 2.0, 1.0  # g N/m3 in the effluent
REJECT_SHARE, REJECT_AMMONIUM = 0.3, 1000.0  # of all the nitrogen fed; g N/m3
LEAST_FACTOR = 0.01  # percent; added to both sides of a ratio of emission factors, so that nothing over nothing is 1


class Steady(NamedTuple):
    """Emissions in percent of the influent's nitrogen, concentrations in g N/m3, and sludge in kg TSS/kg COD."""

    n2o: float = math.nan
    no: float = math.nan
    ammonium: float = math.nan
    nitrite: float = math.nan
    anoxic_nitrite: float = math.nan
    hydroxylamine: float = math.nan
    sludge: float = math.nan
    keeps_aob: bool = False
    keeps_nob: bool = False


def steady(plant: Plant) -> Steady:
    """All NaN if there is no steady state, which counts against the model."""
    try:
        record = solve(plant, steady=True)
    except SolverError:
        return Steady()
    found = {name: field.values for name, field in record.variables.items()}
    load = found["influent_flow"] * found["influent_total_nitrogen"] / 1000

    def keeps(role: str) -> bool:
        return any(found[name].max() >= WASHOUT for name in components_with(plant.model, role))

    return Steady(
        keeps_aob=keeps("aob"),
        keeps_nob=keeps("nob"),
        n2o=float(100 * found["n2o_emission"].sum() / load),
        no=float(100 * found["no_emission"].sum() / load),
        ammonium=float(found.get("effluent_S_NH4", math.nan)),
        nitrite=float(found.get("effluent_S_NO2", math.nan)),
        anoxic_nitrite=float(np.max(found.get("S_NO2", math.nan) * (found["aerated"] == 0))),
        hydroxylamine=float(np.max(found.get("S_NH2OH", 0.0))),
        sludge=float(1000 * found["sludge_production"] / (found["influent_flow"] * found["influent_cod"])),
    )


def nitrifying_only(plant: Plant) -> float:
    """The emission factor (%) with every zone aerated and no internal recycle."""
    return steady(plant.with_values({"zone.anoxic.do": plant.value("zone.aerobic.do"), "recycle.1.ratio": 0})).n2o


def with_reject_water(plant: Plant) -> float:
    """The emission factor (% of all the nitrogen fed) with reject water, which is ammonium bicarbonate."""
    flow = FLOW * plant.value("influent.tkn") * REJECT_SHARE / (1 - REJECT_SHARE) / REJECT_AMMONIUM
    stream = {"to": "anoxic", "flow": flow, "S_NH4": REJECT_AMMONIUM, "S_ALK": REJECT_AMMONIUM / 14}
    return steady(plant.with_values({"stream": [stream]})).n2o * (1 - REJECT_SHARE)


def monthly(ordinary: OrdinaryPlant) -> Floats:
    """N2O emission and effluent nitrite from January to December, each over its yearly mean.

    The load is constant, and the water is coldest in mid February. The run starts in the May before.
    """
    days = pd.date_range("2000-05-15", "2002-01-05", freq="5D")
    season = np.cos(2 * np.pi * (days.day_of_year.to_numpy() - 46) / 365.25)
    celsius = (ordinary.summer + ordinary.winter) / 2 - (ordinary.summer - ordinary.winter) / 2 * season
    series = pd.DataFrame({"time": days, "temperature": celsius})
    plant = ordinary.plant.with_values({"influent.file": series, "run.output_interval": 2})
    try:
        run = solve(plant, steady=False)
    except SolverError:
        return np.full((2, 12), math.nan)
    nitrite = run.variables["effluent_S_NO2"].values if "effluent_S_NO2" in run.variables else math.nan
    table = pd.DataFrame(
        {"n2o": run.variables["n2o_emission"].values.sum(axis=0), "nitrite": nitrite},
        index=pd.DatetimeIndex(run.coords["time"].values),
    ).loc["2001"]
    months = table.resample("MS").mean()
    return (months / months.mean()).to_numpy().T


def nitrifying_sludge(model: Mapping[str, Any]) -> tuple[Floats, Floats]:
    """N2O per ammonia oxidised, and AOB denitrification's share of it, in percent at a DO of 0.2 and of 3 g/m3.

    Peng et al. (2014) kept nitrite low. That it was 1 g N/m3, with 20 of ammonium at 22 °C and pH 7.5, is assumed.
    """
    conditions = {"temperature": 22, "duration": "2 h", "map.do": [0.2, 3], "map.nitrite": [1, 2]}
    sludge = {"initial.S_NH4": 20, "initial.X_AOB": 300, "initial.X_NOB": None, "addition": None, "block": None}
    conditions["ph"] = 7.5 if depends_on_ph(load_model(model["name"])) else None
    batch = load_batch(shipped("batch")["nitrification"], {"model": dict(model), **conditions, **sludge})
    rates = map_pathways(batch, points=2).isel(nitrite=0)
    made = rates.n2o_production.values.sum(axis=0)
    return 100 * made / rates.ammonia_oxidation.values, rates.share.values[PATHWAYS.index("aob_denitrification")]


def steepest_change(ordinary: OrdinaryPlant) -> float:
    """The largest change of the emission factor (%) over 3 % of recycle or DO, or 0.25 °C, away from washout."""
    scans = {
        "recycle.1.ratio": 1.5 * 1.03 ** np.arange(38),  # to 4.5
        "zone.aerobic.do": 1.03 ** np.arange(38),  # to 3
        "temperature": np.arange(ordinary.winter, ordinary.summer, 0.25),
    }
    found = max(largest_step(partial(_log_factor, ordinary.plant, key), values) for key, values in scans.items())
    return 100 * math.expm1(found) if found >= 0 else math.nan


def _log_factor(plant: Plant, key: str, value: float) -> float:
    state = steady(plant.with_values({key: float(value)}))
    near_washout = not state.ammonium < HEALTHY_AMMONIUM or state.nitrite > WASHOUT_NITRITE
    return math.nan if near_washout else math.log(max(state.n2o, 0) + LEAST_FACTOR)


def largest_step(function: Callable[[float], float], values: Floats) -> float:
    """The largest change of `function` between neighbouring `values`, or -1 if it is NaN at one of every two.

    The steepest quarter of the range is halved again and again, so a jump is found without a fine scan.
    """
    known: dict[int, float] = {}

    def change(ends: tuple[int, int]) -> float:
        for end in set(ends) - known.keys():
            known[end] = function(values[end])
        return float(np.nan_to_num(abs(known[ends[1]] - known[ends[0]]) / (ends[1] - ends[0]), nan=-1))

    marks = sorted({round((len(values) - 1) * quarter / 4) for quarter in range(5)})
    first, last = max(pairwise(marks), key=change)
    while last - first > 1:
        middle = (first + last) // 2
        first, last = max((first, middle), (middle, last), key=change)
    return change((first, last))
