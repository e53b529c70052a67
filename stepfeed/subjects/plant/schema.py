"""The sections of a plant file. Numbers are in m, m3, days, g/m3 and °C."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import BeforeValidator, ConfigDict, Field, field_validator, model_validator

from stepfeed.errors import InputError
from stepfeed.io.readers.options import ReadOptions
from stepfeed.io.schema import fields_of, is_repeated, sections_of
from stepfeed.io.units import N2O_GWP
from stepfeed.subjects import values as v
from stepfeed.subjects.biology import ModelChoice
from stepfeed.subjects.part import FORMAT, Part
from stepfeed.subjects.plant import links, sludge_line
from stepfeed.subjects.plant.equipment import Clarifier, Controller, Delay, Intermittent, Phase, SideStream
from stepfeed.subjects.plant.isotopes import SitePreference
from stepfeed.subjects.plant.lanes import downstream

Celsius = Annotated[float, BeforeValidator(v.number("temperature", v.COLDEST, v.WARMEST, mend=v.TEMPERATURE_MEND))]


class Influent(Part, ReadOptions):
    """The water that enters the reactor. Any further key is a component of the model, such as `S_NH4`, or a lab value,
    given as a flow-weighted mean in g/m3. A component that is left out is 0.
    """

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, links.Concentration] = Field(init=False)

    flow: links.PositiveFlow | None = None
    """The mean flow, in m3/d. It is required unless the file has a flow."""
    file: links.File = None
    """A table of times with any of flow, temperature, components and lab values. Without it the load is constant."""
    columns: v.Columns = Field(default_factory=v.FrozenDict)
    """The file's header for each quantity, as in `{ flow = "FT-101" }`. Common headers are recognised without it."""
    units: v.Table[v.Text] = Field(default_factory=v.FrozenDict)
    """The unit of a column, as in `{ flow = "m3/h" }`. It overrides the unit in the file."""
    flags: v.Table[v.Header] = Field(default_factory=v.FrozenDict)
    """The header of a column's quality codes, as in `{ flow = "FT-101 QC" }`."""
    ph: links.StreamPh | None = None
    """Its pH, if the plant computes its own. If left out, it is assumed to be 7.5."""
    fractions: v.Table[v.Share] = Field(default_factory=v.FrozenDict)
    """How the lab's COD and TKN divide into components, as in `{ S_S = 0.25 }`."""
    daily: v.Table[v.Hourly] = Field(default_factory=v.FrozenDict)
    """A typical day: 24 hourly multipliers for `flow`, for `concentration`, or for one component or lab value."""

    @property
    def concentrations(self) -> dict[str, float]:
        """The constant concentrations that are given, by component (g/m3)."""
        return {name: value for name, value in self.__pydantic_extra__.items() if isinstance(value, float)}


class Feed(Part):
    """Where the influent enters."""

    split: v.Table[v.Share] = Field(default_factory=v.FrozenDict)
    """The share of the influent for each zone, as in `{ anoxic_2 = 0.43 }`. The first zone takes the rest."""


class Ras(Part):
    """The return activated sludge."""

    exclusive = ("flow", "ratio")

    flow: links.Flow | None = None
    """The return flow, in m3/d."""
    ratio: links.Ratio | None = None
    """The return flow as a multiple of the influent flow of the moment."""
    split: v.Table[v.Share] = Field(default_factory=v.FrozenDict)
    """The share of the return sludge for each zone. The first zone takes the rest."""


class Wastage(Part):
    """The waste sludge, which is drawn from the clarifier's underflow."""

    exclusive = ("flow", "srt")

    flow: links.Flow | None = None
    """The waste flow, in m3/d."""
    srt: v.Days | None = None
    """The sludge age, in days. The plant runs with the constant waste flow that gives this age at steady state."""


class Zone(Part):
    """A part of the reactor with its own aeration. List the zones in flow order. A zone with no aeration key and no
    controller is unaerated.
    """

    exclusive = ("kla", "do", "airflow", "power")
    needs_one = False

    name: v.Name
    """The name by which other sections, dotted keys and results refer to the zone."""
    lane: v.Name | None = None
    """The lane that the zone lies in, if the plant has lanes side by side that differ."""
    step: v.Count = 1
    """The feed step that the zone belongs to. If left out, it is the step of the zone upstream."""
    volume: v.Volume
    """The volume of the whole zone, in m3."""
    depth: v.Depth = 5.0
    """The water depth, in m. It sets the surface area, and so the flux, and how far the bubbles rise."""
    tanks: v.Count = 1
    """The number of equal, completely mixed tanks in series. Use 1 for a mixed basin, and more for a long channel."""
    kla: links.RateProfile | None = None
    """A fixed oxygen transfer coefficient in process water, in 1/d."""
    do: links.OxygenProfile | None = None
    """A dissolved-oxygen set-point, in g/m3."""
    airflow: links.AirProfile | None = None
    """The air for the whole zone, in m3/d at 20 °C and one atmosphere."""
    power: links.PowerProfile | None = None
    """The power of the zone's surface aerators, in kW."""
    aerator: Literal["diffusers", "surface"] | None = None
    """The kind of aerator. If left out, the zone has diffusers, unless it has `power`."""
    backflow: v.Flow = 0.0
    """The flow that is mixed back from each of the zone's tanks into the one before it, in m3/d."""
    ph: links.Ph | None = None
    """The pH of this zone, in place of the plant's."""
    kla_max: v.Rate = 1000.0
    """The highest kLa that the aerators can deliver to hold a set-point, in 1/d."""
    alpha: v.Alpha = 0.6
    """The kLa in process water divided by that in clean water. The default is assumed."""
    transfer_efficiency: v.Efficiency | None = None
    """The diffusers' standard oxygen transfer efficiency (SOTE), as a share. If left out, it is assumed to be 5.5 % per
    metre of depth, up to 45 %."""

    @property
    def has_surface_aerators(self) -> bool:
        return self.aerator == "surface" or self.power is not None

    @model_validator(mode="after")
    def _check_equipment(self) -> Self:
        if (self.aerator, self.aerated_by) in (("surface", "airflow"), ("diffusers", "power")):
            mend = "Surface aerators take power, and diffusers take airflow."
            raise InputError(f"It does not go with {self.aerated_by}.", mend, key="aerator")
        if self.backflow and self.tanks == 1:
            mend = "Give the zone more tanks. Between zones, use a [[recycle]]."
            raise InputError("A zone of one tank has nothing to mix back into.", mend, key="backflow")
        return self

    @property
    def aerated_by(self) -> Any:
        """The key that sets the air, or "none"."""
        return next((key for key in self.exclusive if getattr(self, key) is not None), "none")


class Recycle(Part):
    """A flow of mixed liquor from one zone to another, such as a nitrate recycle."""

    exclusive = ("flow", "ratio")

    name: v.Name | None = None
    """A name for use in dotted keys. Without one, the recycle goes by its number."""
    source: v.Name = Field(alias="from")
    """The zone from whose last tank the flow is taken."""
    target: v.Name = Field(alias="to")
    """The zone whose first tank it enters."""
    flow: links.Flow | None = None
    """The flow, in m3/d."""
    ratio: links.Ratio | None = None
    """The flow as a multiple of the whole plant's influent flow of the moment."""
    pumped: bool = True
    """False for water that mixes back by itself. Advice neither moves such a flow nor counts energy for it."""


class Gas(Part):
    """How gases pass between water and air."""

    stripping: Literal["kla", "bubble"] = "kla"
    """With `"kla"`, a gas leaves in proportion to the kLa. With `"bubble"`, the bubbles approach saturation as they
    rise, and the result gains `offgas_n2o`, which is what a gas hood measures."""
    do_saturation: v.Saturation | None = None
    """The saturation concentration of oxygen, in g/m3. If left out, it follows from the temperature."""
    reference_temperature: Celsius | None = None
    """The temperature at which `do_saturation` and every `kla` hold, in °C. They then follow the water's temperature as
    in the IWA benchmark BSM2. If left out, they hold at any temperature."""
    surface_kla: v.Rate = 2.0
    """The kLa through the surface of an unaerated tank, in 1/d. No aerated tank has less."""


class Limits(Part):
    """Your permit, as limits on the flow-weighted means of the effluent."""

    ammonium: v.Limit | None = None
    """The limit on ammonium, in g N/m3."""
    nitrite: v.Limit | None = None
    """The limit on nitrite, in g N/m3."""
    total_nitrogen: v.Limit | None = None
    """The limit on total nitrogen, in g N/m3."""


class Energy(Part):
    """What aeration costs in electricity."""

    aeration_efficiency: v.AerationEfficiency | None = None
    """The oxygen transferred into process water that holds none, in kg O2/kWh. If left out, it is assumed to be 1.5 for
    surface aerators, and diffusers take the energy of their blowers."""
    blower_efficiency: v.Efficiency = 0.7
    """The blowers' efficiency from wire to air, as a share. The default is assumed."""


class Carbon(Part):
    """The factors of the carbon footprint."""

    gwp: v.WarmingPotential = N2O_GWP
    """The global warming potential of N2O, in kg CO2e/kg N2O."""
    electricity: v.CarbonIntensity = 0.4
    """The footprint of electricity, in kg CO2e/kWh. The default is assumed, so give your grid's."""
    methane_gwp: v.WarmingPotential = 27.0
    """The global warming potential of methane, in kg CO2e/kg. The default is the IPCC's of 2021, for biogas."""
    heat: v.CarbonIntensity = 0.2
    """The footprint of heat that is bought for a digester, in kg CO2e/kWh. The default is assumed, for natural gas."""
    default_emission_factor: v.EmissionFactor = 1.6
    """The factor that the result is compared with, in % of the nitrogen fed. The default is the IPCC's of 2019."""


class Prices(Part):
    """The prices with which `stepfeed advise` costs an action. It assumes those that are left out, and says so."""

    currency: v.Name | None = None
    """The name of the currency. It is only a label, and nothing is converted."""
    electricity: v.Factor | None = None
    """The price of 1 kWh."""
    carbon_source: v.Factor | None = None
    """The price of 1 kg of COD that is dosed."""
    sludge: v.Factor | None = None
    """The cost of disposing of 1 tonne of dry solids."""
    effluent_nitrogen: v.Factor | None = None
    """The charge for discharging 1 kg of nitrogen."""


class Run(Part):
    """The period and the output of a dynamic run."""

    days: v.Days | None = None
    """The length of the run, in days. If left out, the run lasts to the end of the data files, or else 40 days."""
    start: v.Moment | None = None
    """The date on which it starts, such as `2024-03-01`. If left out, it is the files' first date, or 2000-01-01."""
    spin_up: Delay = 0.0
    """The days at the start of the run that are left out of the saved values and of every total."""
    output_interval: v.Interval = 1 / 96
    """The time between saved values, in days or as text such as `"1 h"`."""
    rtol: v.Tolerance | None = None
    """The solver's relative tolerance. If left out, the solver chooses it."""


class Spec(Part):
    """A whole plant file. `zones` are its `[[zone]]` tables, and so on."""

    hints: ClassVar = {
        "influent": "Add an [influent] section with flow and concentrations, or with a file.",
        "ras": "Add a [ras] section with flow or ratio.",
        "wastage": "Add a [wastage] section with flow or srt.",
        "zone": "Add a [[zone]] section with a name and a volume for each zone, in flow order.",
    }

    format: v.Count = FORMAT
    """The version of the file format."""
    name: v.Name | None = None
    """The title of the plant. If left out, it is the file's name."""
    outputs: v.Text | None = None
    """The folder under which results go, relative to this file. If left out, it is `outputs` in the current folder."""
    temperature: links.Temperature = 20.0
    """The water temperature, in °C. A temperature column in the influent file replaces it."""
    temperature_model: Literal["uniform", "carried"] = "uniform"
    """With `"uniform"`, every tank is as warm as the influent is at that moment. With `"carried"`, each tank mixes the
    temperature of what enters it, so a cold storm reaches it late and weakened."""
    ph: links.PlantPh | None = None
    """The pH, for models that use free ammonia or free nitrous acid. If left out, it is 7. With `"computed"`, each
    tank's follows from its alkalinity and its CO2."""
    elevation: v.Elevation = 0.0
    """The height above sea level, in m. It lowers the saturation of every gas, and raises the blowers' energy."""
    model: ModelChoice = ModelChoice()
    influent: Influent
    feed: Feed = Feed()
    ras: Ras
    wastage: Wastage
    zones: tuple[Zone, ...] = Field(alias="zone", min_length=1)
    recycles: tuple[Recycle, ...] = Field(alias="recycle", default=())
    streams: tuple[SideStream, ...] = Field(alias="stream", default=())
    controllers: tuple[Controller, ...] = Field(alias="controller", default=())
    intermittents: tuple[Intermittent, ...] = Field(alias="intermittent", default=())
    phases: tuple[Phase, ...] = Field(alias="phase", default=())
    clarifier: Clarifier = Clarifier()
    bypass: sludge_line.Bypass | None = None
    primary: sludge_line.Primary | None = None
    thickener: sludge_line.Thickener | None = None
    digester: sludge_line.Digester | None = None
    dewatering: sludge_line.Dewatering | None = None
    reject_tank: sludge_line.RejectTank | None = None
    gas: Gas = Gas()
    site_preference: SitePreference | None = None
    limits: Limits = Limits()
    energy: Energy = Energy()
    carbon: Carbon = Carbon()
    prices: Prices = Prices()
    run: Run = Run()

    def parts(self) -> Iterator[tuple[str, Part]]:
        """The top of the file and each of its tables, with the start of their dotted keys."""
        yield "", self
        for name, field in type(self).model_fields.items():
            value = getattr(self, name)
            if isinstance(value, Part):
                yield f"{name}.", value
            elif field.alias in REPEATED:
                yield from ((f"{field.alias}.{part.name or number}.", part) for number, part in enumerate(value, 1))

    @model_validator(mode="before")
    @classmethod
    def _once_through(cls, tables: Any) -> Any:
        """A reactor that returns no sludge need waste none, and a batch reactor returns none."""
        if isinstance(tables, dict) and tables.get("phase"):
            return {**tables, "ras": tables.get("ras") or {"flow": 0}}
        still = {"ras": {"flow": 0}, "wastage": {"flow": 0}}
        if isinstance(tables, dict) and all(tables.get(name, {}) in ({}, {"flow": 0}, {"ratio": 0}) for name in still):
            return {**tables, **{name: tables.get(name) or none for name, none in still.items()}}
        return tables

    @model_validator(mode="before")
    @classmethod
    def _around_a_digester(cls, tables: Any) -> Any:
        return sludge_line.with_implied_units(tables) if isinstance(tables, dict) else tables

    @field_validator("zones", mode="before")
    @classmethod
    def _carry_steps(cls, zones: Any) -> Any:
        """A zone that names no step belongs to that of the zone that flows into it."""
        if not isinstance(zones, list) or not all(isinstance(zone, dict) for zone in zones):
            return zones
        filled: list[dict[str, Any]] = []
        steps: list[Any] = [1] * len(zones)
        for zone, step, following in zip(
            zones, steps, downstream([str(zone.get("lane") or "") for zone in zones]), strict=True
        ):
            filled.append({"step": step, **zone})
            with suppress(TypeError, ValueError, OverflowError):  # a step that is no number is refused later
                for number in following:
                    steps[number] = max(steps[number], int(float(filled[-1]["step"])))
        return filled


REPEATED = tuple(section for section in sections_of(Spec) if is_repeated(Spec, section))
# The keys that the file may use, by section; "" is the top of the file.
KEYS = {section: tuple(fields_of(part)) for section, part in {"": Spec, **sections_of(Spec)}.items()}
