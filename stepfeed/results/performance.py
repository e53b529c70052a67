"""What a way of running the plant costs beside N2O: oxygen, electricity, carbon and effluent quality."""

from collections.abc import Mapping

import numpy as np

import stripping
from stepfeed.plant import Plant
from stepfeed.results.quantities import KG_PER_DAY
from stepfeed.results.record import Field, described
from tanks_in_series.signals import mean

N2O_PER_N = 44 / 28
# The effluent variable that each key of [limits] applies to.
LIMITED = {"ammonium": "effluent_S_NH4", "nitrite": "effluent_S_NO2", "total_nitrogen": "effluent_total_nitrogen"}


def performance(plant: Plant, means: Mapping[str, Field]) -> dict[str, Field]:
    """From the means over the run of its variables."""
    spec, carbon = plant.spec, plant.spec.carbon
    temperature = mean(plant.forcing.temperature, 0.0, plant.forcing.days)
    saturation = spec.gas.do_saturation or stripping.oxygen_saturation(temperature)
    capacity = saturation * (means["kla"].values * means["aerated"].values) @ plant.tanks.volume / 1000
    energy = capacity / spec.energy.aeration_efficiency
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
