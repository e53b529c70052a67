"""The sections of a plant file for its clarifier, controllers, timed air, phases and side streams."""

from collections.abc import Callable
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, ConfigDict, Field, ValidationInfo, field_validator, model_validator

from stepfeed.errors import InputError
from stepfeed.io.toml import tidy
from stepfeed.subjects import values as v
from stepfeed.subjects.part import Part
from stepfeed.subjects.plant import links
from tanks_in_series import IdealClarifier, Settler

MOST_LAYERS = 50
_SHORTEST_SPELL = 1 / 1440

Names = Annotated[tuple[v.Name, ...], BeforeValidator(lambda value: value if isinstance(value, list) else [value])]
Weights = Annotated[
    v.Table[v.Positive],
    BeforeValidator(lambda value: value if isinstance(value, dict) else dict.fromkeys(_listed(value), 1)),
]
Probe = Annotated[Any, BeforeValidator(lambda value: value if type(value) is int else tidy(v.text(value)))]
Spell = Annotated[float, BeforeValidator(v.number("time", 0.999 * _SHORTEST_SPELL, 7, mend='Write it like "45 min".'))]
Delay = Annotated[float, BeforeValidator(v.number("time", high=v.MOST_DAYS))]
Solids = Annotated[float, BeforeValidator(v.number("concentration", high=1000))]
Area = Annotated[float, BeforeValidator(v.number("area", 1e-6, positive=True))]


def _listed(value: Any) -> list[str]:
    return [v.text(item) for item in (value if isinstance(value, list) else [value])]


class Clarifier(Part):
    """The secondary clarifier. It is ideal unless it has an `area`, which makes it Takács' layered settler. The default
    settling constants are those of the IWA benchmark.
    """

    exclusive = ("effluent_solids", "area")
    needs_one = False

    effluent_solids: Solids | None = None
    """The solids in the effluent of an ideal clarifier, in g TSS/m3. If left out, there are none."""
    area: Area | None = None
    """The surface area of a layered settler, in m2."""
    depth: v.Depth = 4.0
    """The depth of the settler, in m."""
    layers: v.Count = Settler.layers
    """The number of layers, from 2 to 50."""
    feed_layer: v.Count | None = None
    """The layer that the feed enters, counted from the top. If left out, it is the middle one."""
    velocity: v.Velocity = Settler.velocity
    """The settling velocity v0 in Takács' formula, in m/d."""
    most_velocity: v.Velocity = Settler.most_velocity
    """The highest settling velocity that is reached in practice, in m/d."""
    hindered: v.SpecificVolume = Settler.hindered
    """The constant of hindered settling, in m3/g."""
    flocculant: v.SpecificVolume = Settler.flocculant
    """The constant of flocculant settling, in m3/g."""
    unsettleable: v.Share = Settler.unsettleable
    """The share of the feed's solids that does not settle."""
    threshold: v.Limit = Settler.threshold
    """Above the feed, a layer hinders the one over it only when it holds more solids than this, in g/m3."""
    composition: Literal["layers", "feed"] = "layers"
    """With `"layers"`, each particulate component settles through the layers and is conserved. With `"feed"`, the
    benchmark's rule, solids leave with the composition that the feed has at that moment."""

    @model_validator(mode="after")
    def _check_layers(self) -> Self:
        if not 2 <= self.layers <= MOST_LAYERS:
            raise InputError(f"There are {self.layers} layers.", f"Give 2 to {MOST_LAYERS}.", key="layers")
        if (self.feed_layer or 1) > self.layers:
            raise InputError(f"There are only {self.layers} layers.", "Count from 1 at the top.", key="feed_layer")
        if self.flocculant <= self.hindered:
            raise InputError("Nothing would settle.", "Make flocculant larger than hindered.", key="flocculant")
        return self

    def for_engine(self) -> IdealClarifier | Settler:
        if self.area is None:
            return IdealClarifier(self.effluent_solids or 0.0)
        return Settler(
            feed_layer=(self.feed_layer or (self.layers + 1) // 2) - 1,
            feed_composition=self.composition == "feed",
            **self.model_dump(exclude={"effluent_solids", "feed_layer", "composition"}),
        )


class Controller(Part):
    """A PI controller. A DO controller sets the kLa of its `zones`. An ammonium controller sets their DO, or the
    set-point of an `inner` DO controller. The default tuning is the IWA benchmark's for DO, and assumed for ammonium.
    """

    exclusive = ("zones", "inner")

    name: v.Name | None = None
    """A name for use in dotted keys and in `inner`. Without one, the controller goes by its number."""
    measures: Literal["do", "ammonium"] = "do"
    """What the probe measures."""
    at: Probe
    """Where the probe is: a zone's name, which means its last tank, or a tank's number."""
    setpoint: links.Concentration | None = None
    """The set-point, in g/m3. A DO controller that an ammonium controller drives needs none."""
    zones: Weights | None = None
    """The zones that it drives: a list of names, or a table of the factors by which each multiplies the output."""
    inner: v.Name | None = None
    """The name of the DO controller whose set-point this ammonium controller moves."""
    gain: v.Positive | None = None
    """The change in output per g/m3 of error. If left out, it is 25 1/d for DO and 1 g/m3 for ammonium."""
    integral_time: v.Days | None = None
    """The integral time, in days. If left out, it is 0.002 for DO and 0.2 for ammonium."""
    tracking_time: v.Days | None = None
    """The anti-windup time, in days. If left out, it is 0.001 for DO and 0.1 for ammonium."""
    min: v.Factor | None = None
    """The lowest output. If left out, it is the surface's kLa for DO, and a DO of 0.5 g/m3 for ammonium."""
    max: v.Positive | None = None
    """The highest output. If left out, it is the zones' `kla_max` for DO, and a DO of 3 g/m3 for ammonium."""

    @field_validator("gain", "min", "max", mode="wrap")
    @classmethod
    def _in_the_unit_of_the_output(cls, value: Any, check: Callable[[Any], Any], known: ValidationInfo) -> Any:
        kind = "concentration" if known.data.get("measures") == "ammonium" else "rate"
        return check(v.number(kind)(value) if isinstance(value, str) else value)


class Intermittent(Part):
    """Air that goes on and off, by a clock (`on`, `off`) or by the ammonium at a probe (`at`, `low`, `high`)."""

    name: v.Name | None = None
    """A name for use in dotted keys. Without one, the section goes by its number."""
    zones: Names = Field(min_length=1)
    """The zones whose air is switched."""
    on: Spell | None = None
    """How long the air is on in each cycle, in days or as text such as `"45 min"`."""
    off: Spell | None = None
    """How long the air is off in each cycle."""
    start: Delay = 0.0
    """Shifts the clock: a period with air begins this long after midnight on 2000-01-01."""
    at: Probe = None
    """Where the ammonium probe is: a zone's name, which means its last tank, or a tank's number."""
    low: v.Limit | None = None
    """The ammonium at which the air stops, in g N/m3."""
    high: v.Limit | None = None
    """The ammonium at which the air starts, in g N/m3."""

    @model_validator(mode="after")
    def _check_one_way(self) -> Self:
        given = {key for key in ("on", "off", "at", "low", "high") if getattr(self, key) is not None}
        if given not in ({"on", "off"}, {"at", "low", "high"}):
            cause = f"It has {', '.join(sorted(given)) or 'neither times nor levels'}."
            raise InputError(cause, "Give on and off for a clock, or at, low and high for an ammonium probe.")
        if self.low and self.high and self.high < self.low + 0.01:
            raise InputError("It is not above low.", "Air starts at high and stops at low: set them apart.", key="high")
        return self


class Phase(Part):
    """A part of the cycle of a sequencing batch reactor. List the phases in order. A plant that has phases has one zone
    of one tank, and no return sludge.
    """

    kind: Literal["fill", "react", "waste", "settle", "decant", "idle"]
    """What happens in it. Only `"fill"`, `"waste"` and `"decant"` move water."""
    duration: Spell
    """How long it lasts, in days or as text such as `"90 min"`."""
    name: v.Name | None = None
    """Its name in results and dotted keys. Without one, results call it by its kind, and keys by its number."""
    air: bool | None = None
    """Whether the zone's air is on. If left out, it is on only in a phase of the kind `"react"`."""

    @property
    def has_air(self) -> bool:
        return self.kind == "react" if self.air is None else self.air

    @model_validator(mode="after")
    def _check_air(self) -> Self:
        if self.air and self.kind in ("settle", "decant"):
            raise InputError("Sludge does not settle while it is aerated.", "Remove this.", key="air")
        return self


class SideStream(Part):
    """A side stream, such as reject water or a carbon dose. Any further key is a component or a lab value, in g/m3,
    or `iron` for a dose of ferric chloride, in g Fe/m3.
    """

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, links.Concentration] = Field(init=False)

    name: v.Name | None = None
    """A name for use in dotted keys. Without one, the stream goes by its number."""
    to: v.Name
    """The zone whose first tank it enters."""
    flow: links.Flow
    """The mean flow, in m3/d."""
    daily: v.Hourly | None = None
    """A typical day: 24 multipliers of the flow, for 00:00 to 23:00, which are scaled to keep its mean."""
    ph: links.StreamPh | None = None
    """Its pH, if the plant computes its own. If left out, it is assumed to be 7.5."""

    @model_validator(mode="after")
    def _check_daily(self) -> Self:
        if self.daily and isinstance(self.flow, links.Link):
            raise InputError(
                "The flow comes from a file.", "Give the mean flow as a number, or drop this.", key="daily"
            )
        return self
