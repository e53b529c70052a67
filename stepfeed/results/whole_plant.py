"""What sums up a plant with more than a reactor and a clarifier: its energy, its carbon and BSM2's indices."""

from collections.abc import Iterator, Mapping

import numpy as np

from stepfeed.results.performance import mixing_energy, pumping_energy
from stepfeed.results.quantities import KG_PER_DAY, Quantities
from stepfeed.results.record import Field, described
from stepfeed.subjects.plant import Plant
from tanks_in_series import Model
from tanks_in_series.signals import Floats

# As in the IWA benchmark BSM2.
ELECTRICITY_YIELD, HEAT_YIELD = 6.0, 7.0  # kWh from a kg of methane
TREATED_BOD, RAW_BOD = 0.25, 0.65  # BOD5 over degradable COD
_INERT = ("S_I", "X_I", "X_P")
_INERT_IN_BIOMASS = 0.08

SOUR_PH, SOUR_ACIDS = 6.6, 2000.0  # g COD/m3; assumed. The benchmark's digester has pH 7.3 and 130
SHORTEST_RETENTION = 10.0  # d; assumed


def pollution(model: Model, bod_share: float) -> Floats:
    """Each component's weight in the benchmark's quality index: 2 TSS + COD + 30 TKN + 10 NOx + 2 BOD5."""
    cod, nitrogen, entries = model.content("COD"), model.content("N"), model.components.values()
    degradable = cod.clip(min=0) * [name not in _INERT for name in model.components]
    bod = bod_share * degradable * [1 - _INERT_IN_BIOMASS * bool(one.seed) for one in entries]
    by_nitrogen = nitrogen * np.where(cod < 0, 10, 30) * [one.gas != "N2" for one in entries]
    return 2 * model.solids + cod.clip(min=0) + by_nitrogen + 2 * bod


def whole_plant_totals(means: Quantities, found: Mapping[str, Field], gain: Floats) -> dict[str, Field]:
    """From the run's means, the variables `found` so far, and the plant's mean `gain` of each component (g/d)."""
    plant, observed, carbon = means.plant, means.observed, means.plant.spec.carbon

    def value(name: str) -> float:
        return float(found[name].values) if name in found else 0.0

    digester = plant.spec.digester
    pumping, mixing = pumping_energy(plant, value), mixing_energy(plant, found["aerated"].values)
    methane, heating = value("biogas_methane"), value("heating_energy")
    slip = methane * (digester.methane_slip if digester else 0.0)
    generated, bought_heat = ELECTRICITY_YIELD * (methane - slip), max(heating - HEAT_YIELD * (methane - slip), 0.0)
    footprint = {
        "pumping": ((pumping + mixing) * carbon.electricity, "the energy for pumping and mixing"),
        "heating": (bought_heat * carbon.heat, "the digester's heat that its biogas does not cover"),
        "methane": ((slip + value("dissolved_methane")) * carbon.methane_gwp, "the methane that escapes"),
        "biogas": (0 - generated * carbon.electricity, "the electricity that the biogas replaces"),
    }
    quality = observed.effluent.load @ pollution(plant.model, TREATED_BOD)
    if bypass := observed.metered.get("bypass"):
        quality += bypass.load @ pollution(plant.model, RAW_BOD)
    sludge = (means.disposed.load + gain) @ plant.model.solids / 1000
    dosed = sum(load @ means.totals["cod"][0] for load in _carbon_doses(means)) / 1000
    energy = value("aeration_energy") + pumping + mixing - ELECTRICITY_YIELD * methane
    cost = energy + 3 * sludge + 3 * dosed + max(heating - HEAT_YIELD * methane, 0.0)
    total = value("co2e") + sum(part for part, _ in footprint.values())
    return {
        "pumping_energy": described((), pumping, "kW h d-1", "energy for pumping water and sludge"),
        "mixing_energy": described((), mixing, "kW h d-1", "energy for mixing unaerated tanks and the digester"),
        "biogas_electricity": described((), generated, "kW h d-1", "electricity from the biogas"),
        **{
            f"co2e_{name}": described((), part, KG_PER_DAY, f"CO2 equivalent of {text}")
            for name, (part, text) in footprint.items()
        },
        "co2e": described((), total, KG_PER_DAY, "CO2 equivalent of N2O, methane and energy, less that from biogas"),
        "quality_index": described((), quality / 1000, KG_PER_DAY, "effluent quality index of the IWA benchmark"),
        "cost_index": described((), cost, "1", "operating cost index of the IWA benchmark"),
    }


def is_carbon_dose(cod: float, nitrogen: float) -> bool:
    """Whether a side stream with this COD and nitrogen (g/m3) is a source of carbon."""
    return cod >= max(10_000.0, 100 * nitrogen)


def _carbon_doses(means: Quantities) -> Iterator[Floats]:
    flows, loads = means.observed.fed
    for flow, load in zip(flows[1:], loads[1:], strict=True):
        if flow > 0 and is_carbon_dose(*(load @ means.totals[name][0] / flow for name in ("cod", "total_nitrogen"))):
            yield load


def whole_plant_cautions(plant: Plant, variables: Mapping[str, Field]) -> Iterator[str]:
    """Warnings about the digester and the reject tank."""

    def values(name: str) -> Floats:
        return np.asarray(variables[name].values)

    if digester := plant.spec.digester:
        days = digester.volume / max(values("digester_feed_flow").mean(), 1e-9)
        ph, acids = values("digester_ph").min(), values("digester_volatile_acids").max()
        mend = "Check digester.volume, or thicken its feed with thickener.solids and primary.sludge_share."
        if ph < SOUR_PH or acids > SOUR_ACIDS:
            yield (
                f"The digester is overloaded: its volatile acids reach {acids:,.0f} g COD/m3 and its pH is {ph:.1f}, "
                f"with a retention time of {days:.3g} d. Give it more volume or less sludge."
            )
        elif days < SHORTEST_RETENTION:
            yield f"The sludge stays only {days:.2g} d in the digester, and 15 to 25 d is usual. {mend}"
    tank = plant.spec.reject_tank
    if tank and values("reject_tank_level").max() > tank.volume:
        yield (
            f"The reject tank of {tank.volume:g} m3 fills up and runs over, so some reject water returns outside the "
            "hours of reject_tank.daily. Give it more volume or more hours."
        )
