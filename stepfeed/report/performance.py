"""What the report says beside N2O: effluent limits, oxygen, energy and carbon."""

import numpy as np
import xarray as xr

from stepfeed.figures.reading import mean, plant_file
from stepfeed.io.formatting import number
from stepfeed.report.parts import Point, listed
from stepfeed.results.performance import LIMITED

LIMIT_NAMES = {"ammonium": "ammonium", "nitrite": "nitrite", "total_nitrogen": "total N"}


def exceeded(result: xr.Dataset) -> dict[str, np.ndarray]:
    """For each limit that is set, whether the run or each scenario is over it."""
    return {
        name: mean(result, variable) > result[f"limit_{name}"].values
        for name, variable in LIMITED.items()
        if f"limit_{name}" in result and variable in result
    }


def limits_finding(run: xr.Dataset) -> Point | None:
    over = {name: is_over for name, is_over in exceeded(run).items() if np.isfinite(run[f"limit_{name}"])}
    if not over:
        return None
    broken = [LIMIT_NAMES[name] for name in over if over[name]]
    figures = [
        f"{LIMIT_NAMES[name]} {number(mean(run, LIMITED[name]).item())} against {run[f'limit_{name}'].item():g} g N/m³"
        for name in over
    ]
    lead = f"The effluent is over its limit for {listed(broken)}." if broken else "The effluent meets its limits."
    return Point(lead, f"As flow-weighted means: {listed(figures)}.")


def carbon_finding(run: xr.Dataset) -> Point | None:
    if "co2e" not in run or "S_N2O" not in run:
        return None

    def figure(name: str) -> str:
        return number(run[name].item())

    return Point(
        f"N₂O and aeration come to {number((run.co2e_n2o + run.co2e_electricity).item())} kg CO₂e a day.",
        f"N₂O gives {figure('co2e_n2o')}, where the default emission factor would give {figure('co2e_default')}. "
        f"Electricity gives {figure('co2e_electricity')}: aeration takes {figure('aeration_energy')} kWh/d "
        f"for an oxygen demand of {figure('oxygen_demand')} kg/d.",
    )


def phosphorus_finding(run: xr.Dataset) -> Point | None:
    if "effluent_S_PO4" not in run:
        return None
    fed, left, phosphate = (
        number(mean(run, name).item())
        for name in ("influent_total_phosphorus", "effluent_total_phosphorus", "effluent_S_PO4")
    )
    return Point(
        f"The effluent carries {left} g P/m³ of total P.", f"Of that, {phosphate} is phosphate. The influent has {fed}."
    )


def sludge_finding(run: xr.Dataset) -> Point | None:
    if "mlss" not in run:
        return None
    mlss, mlvss, made, age = (number(run[name].item()) for name in ("mlss", "mlvss", "sludge_production", "sludge_age"))
    return Point(
        f"The MLSS is {mlss} g/m³, of which {mlvss} is volatile.",
        f"The plant makes {made} kg of sludge solids a day, at a sludge age of {age} d. If your measured MLSS differs "
        "by much, check the load and the sludge age first.",
    )


def factors(result: xr.Dataset) -> list[Point]:
    plant = plant_file(result)
    if "carbon" not in plant:
        return []
    carbon = plant["carbon"]
    detail = (
        f"The plant file counts {carbon['gwp']:g} kg CO₂e per kg of N₂O and {carbon['electricity']:g} per kWh, and "
        f"{_aerators(plant['energy'])}. Its default emission factor "
        f"is {carbon['default_emission_factor']:g} % (IPCC 2019: 1.6 %)."
    )
    detail += " Pumping, mixing and sludge are not counted." * ("co2e_pumping" not in result)
    return [Point("Energy and carbon.", detail)]


def _aerators(energy: dict[str, float]) -> str:
    if "aeration_efficiency" in energy:
        return f"aerators that give {energy['aeration_efficiency']:g} kg O₂ per kWh"
    return f"blowers that are {100 * energy['blower_efficiency']:g} % efficient"
