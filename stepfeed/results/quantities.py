"""Result variables from what the engine observed: at one moment, at many, or on average."""

from functools import cached_property
from typing import Any

import numpy as np

import stripping
from stepfeed.models.roles import ORIGINS, PATHWAYS, components_with, gas_component
from stepfeed.results import isotopes
from stepfeed.results.record import Field, described
from stepfeed.results.streams import DISPOSED, REPORTS, STREAMS
from stepfeed.subjects.plant import Plant
from stepfeed.subjects.plant.fractionation import ammonium_name
from stripping.diffusers import MOLES_IN_AIR
from tanks_in_series import Flow, Observation
from tanks_in_series.signals import Floats, sample

KG_PER_DAY = "kg d-1"
ROUNDING = 1e-5  # g/m3; a concentration this little below zero is the solver's tolerance, and is shown as zero
_NO_BIOMASS = 1e-9  # g/m3


def ratio(top: Any, bottom: Any, otherwise: Any = 0.0, least: float = 0.0) -> Floats:
    """top/bottom, and `otherwise` where the bottom is not above `least`."""
    defined = np.greater(bottom, least)
    return np.where(defined, top / np.where(defined, bottom, 1.0), otherwise)


class Quantities:
    """`observed` has a leading time axis if `times` (d) are given."""

    def __init__(self, plant: Plant, observed: Observation, times: Floats | None = None) -> None:
        self.plant, self.model, self.observed, self.times = plant, plant.model, observed, times
        self.names = list(self.model.components)
        self.kg = plant.tanks.volume / 1000
        self.concentrations, self.rates = observed.concentrations, observed.rates

    @cached_property
    def totals(self) -> dict[str, tuple[Floats, str]]:
        """The weight of each component in each laboratory total, with its name."""
        components, cod = self.model.components.values(), self.model.content("COD")
        phosphorus = {"total_phosphorus": (self.model.content("P"), "total phosphorus")}
        return (phosphorus if "P" in self.model.conserved else {}) | {
            "total_nitrogen": (self.model.content("N") * [c.gas != "N2" for c in components], "total nitrogen"),
            "cod": (np.maximum(cod, 0), "COD"),
            "solids": (self.model.solids, "suspended solids"),
        }

    @cached_property
    def discharged(self) -> Flow:
        """The treated effluent and any bypass together."""
        treated, bypass = self.observed.effluent, self.observed.metered.get("bypass")
        return treated if bypass is None else Flow(treated.flow + bypass.flow, treated.load + bypass.load)

    @property
    def disposed(self) -> Flow:
        """The sludge that leaves the plant."""
        return self.observed.metered.get(DISPOSED, self.observed.waste)

    @property
    def held(self) -> Floats:
        """The mass of each component in each tank, g."""
        full = self.plant.tanks.volume[:, None] * self.concentrations
        return full + self.observed.stock[..., None, :] if self.plant.cycle else full

    def field(self, dims: tuple[str, ...], values: Any, units: str, long_name: str) -> Field:
        if self.times is None:
            return described(dims, values, units, long_name)
        return described((*dims, "time"), np.moveaxis(values, 0, -1), units, long_name)

    def _coefficients(self, gas: str) -> Floats:
        name = gas_component(self.model, gas)
        return self.model.stoichiometry[:, self.names.index(name)] if name else np.zeros(len(self.model.processes))

    def _emission(self, gas: str) -> Floats:
        name = gas_component(self.model, gas)
        if name is None:
            return np.zeros_like(self.observed.kla)
        return -self.observed.transfer[..., self.observed.gases.index(name)] * self.kg

    @cached_property
    def _production(self) -> Floats:
        """Gross N2O production by pathway and tank, kg N/d."""
        made = np.maximum(self._coefficients("N2O"), 0)
        tagged = [[process.pathway == pathway for process in self.model.processes.values()] for pathway in PATHWAYS]
        return np.swapaxes(self.rates @ (made * tagged).T, -1, -2) * self.kg

    @cached_property
    def _ammonia_oxidation(self) -> Floats:
        """kg N/d by tank. Ammonium that goes into new cells is left out: this counts the oxidised nitrogen made."""
        oxidised = self.model.content("N") * (self.model.content("COD") < 0)
        tagged = [process.role == "ammonia_oxidation" for process in self.model.processes.values()]
        return self.rates @ (self.model.stoichiometry @ oxidised * tagged) * self.kg

    @cached_property
    def _airflow(self) -> Floats:
        return self.observed.blown * [setting.airflow_per_kla for setting in self.plant.aeration]

    def _equipment(self) -> dict[str, Field]:
        fields = {}
        if self.plant.spec.gas.stripping == "bubble":
            moles = self._emission("N2O") * 1000 / stripping.N2O.grams_per_mole
            share = ratio(moles, self._airflow * MOLES_IN_AIR) + stripping.N2O.share_of_air * (self._airflow > 0)
            text = "mole fraction of N2O in the off-gas; 0 where no air is blown"
            fields["offgas_n2o"] = self.field(("tank",), 1e6 * share, "ppm", text)
        if self.plant.cycle:
            water = self.observed.levels * self.plant.tanks.volume
            fields["water_volume"] = self.field(("tank",), water, "m3", "water in the reactor")
        if "pH" in (unknowns := self.observed.unknowns):
            fields["ph"] = self.field(("tank",), unknowns["pH"], "1", "pH")
        if self.observed.layers.shape[-1]:
            fields["settler_solids"] = self.field(("layer",), self.observed.layers, "g m-3", "solids in the settler")
        return fields

    def _isotopes(self) -> dict[str, Field]:
        if (sources := self.plant.spec.site_preference) is None or gas_component(self.model, "N2O") is None:
            return {}
        by_tank = isotopes.site_preference(sources, self.observed)
        in_all = isotopes.of_all_tanks(by_tank, self._emission("N2O"))
        text, unit = "site preference of the N2O that {} emits, in per mille", isotopes.PER_MILLE
        return {
            isotopes.BY_TANK: self.field(("tank",), by_tank, unit, text.format("the tank holds and")),
            isotopes.IN_ALL: self.field((), in_all, unit, text.format("the whole plant")),
        }

    def _masses(self, masses: dict[str, tuple[Floats, str]], *leading: str) -> dict[str, Field]:
        return {name: self.field((*leading, "tank"), value, KG_PER_DAY, text) for name, (value, text) in masses.items()}

    def nitrogen_gases(self) -> dict[str, Field]:
        """What attribution over a period needs, and so what a run also saves the integral of."""
        emission, traced = self._emission("N2O"), gas_component(self.model, "N2O") is not None
        tags = [*range(len(PATHWAYS)), -1]  # the pool for isotopes may lie between them
        by_origin = -self.observed.tag_transfer[..., tags] if traced else np.zeros((*emission.shape, len(ORIGINS)))
        origins = np.swapaxes(by_origin, -1, -2) * self.kg, "N2O emission as nitrogen, traced to its origin"
        consumption = self.rates @ np.maximum(-self._coefficients("N2O"), 0) * self.kg
        flux = emission / self.kg * self.plant.tanks.depth
        return {
            **self._masses({"n2o_emission": (emission, "N2O emission as nitrogen")}),
            **self._masses({"n2o_production": (self._production, "gross N2O production as nitrogen")}, "pathway"),
            **self._masses({"n2o_consumption": (consumption, "N2O consumption as nitrogen")}),
            **self._masses({"n2o_emission_by_origin": origins}, "origin"),
            "n2o_flux": self.field(("tank",), flux, "g m-2 d-1", "N2O flux as nitrogen"),
        }

    def flows(self) -> dict[str, Field]:
        """Flows of water and mass, and the streams' concentrations."""
        tank = ("tank",)
        fields = self.nitrogen_gases() | self._masses(
            {
                "no_emission": (self._emission("NO"), "NO emission as nitrogen"),
                "oxygen_transfer": (-self._emission("O2"), "oxygen transferred into the water"),
                "oxygen_uptake": (self.rates @ -self._coefficients("O2") * self.kg, "oxygen uptake"),
                "ammonia_oxidation": (self._ammonia_oxidation, "ammonia oxidation as nitrogen"),
            }
        )
        fields["kla"] = self.field(tank, self.observed.kla, "d-1", "oxygen transfer coefficient")
        fields["airflow"] = self.field(tank, self._airflow, "m3 d-1", "airflow at 20 °C and one atmosphere")
        observed = self.observed
        for name, flow, text in (
            ("influent", observed.fed.flow[..., 0], "influent"),
            ("effluent", self.discharged.flow, "effluent"),
            ("ras", observed.ras.flow, "return sludge"),
            ("waste", observed.waste.flow, "waste sludge"),
        ):
            fields[f"{name}_flow"] = self.field((), flow, "m3 d-1", f"{text} flow")
        wasted = ratio(observed.waste.load @ self.totals["solids"][0], observed.waste.flow)
        fields["waste_solids"] = self.field((), wasted, "g m-3", "waste sludge solids")
        fields["temperature"] = self.field((), observed.temperature, "degree_Celsius", "water temperature")
        fields["temperature"].attrs["units_metadata"] = "temperature: on_scale"
        fields |= self._whole_plant()
        return fields | self._stream("influent", self._influent()) | self._stream("effluent", self._effluent())

    def _whole_plant(self) -> dict[str, Field]:
        fields, weights = {}, dict(self.totals)
        if (ammonium := ammonium_name(self.model)) in self.names:
            weights[ammonium] = np.array([name == ammonium for name in self.names], float), "ammonium as nitrogen"
        for stream, (flow, load) in self.observed.metered.items():
            if text := STREAMS.get(stream):
                fields[f"{stream}_flow"] = self.field((), flow, "m3 d-1", f"{text} flow")
                for name, (weight, what) in weights.items():
                    fields[f"{stream}_{name}"] = self.field((), ratio(load @ weight, flow), "g m-3", f"{text} {what}")
        reports = self.observed.reports
        for report, (name, scale, unit, text) in REPORTS.items():
            if report in reports:
                fields[name] = self.field((), scale * reports[report], unit, text)
        if (celsius := self.observed.tank_temperatures) is not None:
            fields["tank_temperature"] = self.field(("tank",), celsius, "degree_Celsius", "temperature in the tank")
            fields["tank_temperature"].attrs["units_metadata"] = "temperature: on_scale"
        return fields

    def _influent(self) -> Floats:
        if self.times is None:
            return ratio(self.observed.fed.load[0], self.observed.fed.flow[0])
        return np.stack([sample(self.plant.forcing.concentrations[name], self.times) for name in self.names], axis=-1)

    def _effluent(self) -> Floats:
        flow, load = self.discharged
        return tidied(ratio(load, flow[..., None], self.observed.outlet))

    def _stream(self, stream: str, values: Floats) -> dict[str, Field]:
        fields = {
            f"{stream}_{name}": self.field((), values[..., i], entry.unit, f"{stream} {entry.description or name}")
            for i, (name, entry) in enumerate(self.model.components.items())
        }
        for name, (weights, text) in self.totals.items():
            fields[f"{stream}_{name}"] = self.field((), values @ weights, "g m-3", f"{stream} {text}")
        return fields

    def states(self) -> dict[str, Field]:
        """Concentrations and rates in the tanks."""
        tank, shown = ("tank",), tidied(self.concentrations)
        level = self.observed.levels if self.plant.cycle else 1.0
        fields = {
            name: self.field(tank, shown[..., i], entry.unit, entry.description or name)
            for i, (name, entry) in enumerate(self.model.components.items())
        }
        fields["solids"] = self.field(tank, shown @ self.totals["solids"][0], "g m-3", "suspended solids")
        for i, (name, process) in enumerate(self.model.processes.items()):
            text = f"rate of {process.description or name}"
            fields[f"rate_{name}"] = self.field(tank, self.rates[..., i] / level, process.unit, text)
        aob = shown[..., [self.names.index(name) for name in components_with(self.model, "aob")]].sum(axis=-1)
        by_aob = self._production[..., [PATHWAYS.index("hydroxylamine"), PATHWAYS.index("aob_denitrification")], :]
        for name, mass, text in (
            ("ammonia_oxidation", self._ammonia_oxidation, "ammonia oxidation"),
            ("n2o_production", by_aob.sum(axis=-2), "N2O production by AOB"),
        ):
            specific = ratio(mass / self.kg / level, aob, least=_NO_BIOMASS)
            fields[f"specific_{name}_rate"] = self.field(tank, specific, "d-1", f"{text} as nitrogen, per AOB COD")
        return fields | self._equipment() | self._isotopes()


def tidied(concentrations: Floats) -> Floats:
    return np.where((concentrations < 0) & (concentrations > -ROUNDING), 0.0, concentrations)
