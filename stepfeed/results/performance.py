"""What a way of running the plant costs beside N2O: oxygen, electricity, carbon and effluent quality."""

from collections.abc import Callable, Mapping

import numpy as np

import stripping
from stepfeed.io.units import N2O_PER_N
from stepfeed.results.quantities import KG_PER_DAY
from stepfeed.results.record import Field, described
from stepfeed.subjects.plant import Plant
from stepfeed.subjects.plant.operation import CIRCULATION, SURFACE_EFFICIENCY, rated_saturation
from stripping.diffusers import KLA_THETA
from tanks_in_series.signals import Floats, mean

# The effluent variable that each key of [limits] applies to.
LIMITED = {"ammonium": "effluent_S_NH4", "nitrite": "effluent_S_NO2", "total_nitrogen": "effluent_total_nitrogen"}
# As in the IWA benchmark BSM2: kWh/m3 for the pumps of the reactor, and for those of the sludge line.
RECYCLE_ENERGY, RAS_ENERGY = 0.004, 0.008
SLUDGE_PUMPS = {"waste": 0.05, "primary_sludge": 0.075, "thickened_sludge": 0.06, "reject_water": 0.004}
MIXING_ENERGY = 0.12  # kWh/d for each m3 without air, which is 5 W/m3


def performance(plant: Plant, means: Mapping[str, Field], blown: Floats) -> dict[str, Field]:
    """From the means over the run of its variables, and of the kLa that the aerators give, referred to 20 °C."""
    spec, carbon = plant.spec, plant.spec.carbon
    energy = _aeration_energy(plant, blown)
    n2o = means["n2o_emission"].values.sum() * N2O_PER_N * carbon.gwp
    default = means["nitrogen_load"].values * carbon.default_emission_factor / 100 * N2O_PER_N * carbon.gwp
    masses = {
        "oxygen_demand": (means["oxygen_uptake"].values.sum(), "oxygen uptake of the whole plant"),
        "co2e_n2o": (n2o, "CO2 equivalent of the N2O emitted"),
        "co2e_electricity": (energy * carbon.electricity, "CO2 equivalent of the aeration energy"),
        "co2e": (n2o + energy * carbon.electricity, "CO2 equivalent of N2O and aeration energy"),
        "co2e_default": (default, "CO2 equivalent of the N2O that the default emission factor gives"),
    }
    fields = {name: described((), value, KG_PER_DAY, text) for name, (value, text) in masses.items()}
    fields["aeration_energy"] = described((), energy, "kW h d-1", "aeration energy")
    within = True
    for name, variable in LIMITED.items():
        if (limit := getattr(spec.limits, name)) is not None:
            text = f"limit on the effluent's mean {name.replace('_', ' ')}, as nitrogen"
            fields[f"limit_{name}"] = described((), limit, "g m-3", text)
            within &= variable not in means or bool(means[variable].values <= limit)
    fields["within_limits"] = described((), np.int8(within), "1", "0 if the effluent breaks a limit, else 1")
    return fields


def pumping_energy(plant: Plant, mean_of: Callable[[str], float]) -> float:
    """kWh/d. `mean_of` gives the mean of a result variable, or 0 for one that the plant lacks."""
    days, inflow, energy = plant.forcing.days, plant.forcing.mean_flow, RAS_ENERGY * mean_of("ras_flow")
    for part, pump in zip(plant.spec.recycles, plant.pumps.recycles, strict=True):
        flow = mean(pump.fixed, 0.0, days) + mean(pump.ratio, 0.0, days) * inflow
        energy += RECYCLE_ENERGY * flow * (part.pumped and flow < CIRCULATION * inflow)
    pumps = SLUDGE_PUMPS if plant.whole else {}
    return float(energy + sum(each * mean_of(f"{stream}_flow") for stream, each in pumps.items()))


def mixing_energy(plant: Plant, aerated: np.ndarray) -> float:
    """kWh/d, for the digester and the tanks that are not `aerated`."""
    digester = plant.spec.digester.volume if plant.spec.digester else 0.0
    return float(MIXING_ENERGY * (plant.tanks.volume @ (aerated == 0) + digester))


def _aeration_energy(plant: Plant, blown: Floats) -> float:
    """kWh/d: by the blowers for diffusers, unless the plant gives one efficiency for all its aerators."""
    spec, tanks = plant.spec, plant.tanks
    celsius = mean(plant.forcing.temperature, spec.run.spin_up, plant.forcing.days)
    if spec.gas.reference_temperature is not None:
        celsius = spec.gas.reference_temperature
    capacity = blown * KLA_THETA ** (celsius - 20) * tanks.volume * rated_saturation(spec, celsius) / 1000
    if spec.energy.aeration_efficiency:
        return float(capacity.sum() / spec.energy.aeration_efficiency)
    airflow = blown * [setting.airflow_per_kla for setting in plant.aeration]
    blowers = stripping.blower_energy(airflow, tanks.depth, spec.energy.blower_efficiency, spec.elevation)
    return float(np.where(airflow > 0, blowers, capacity / SURFACE_EFFICIENCY).sum())
