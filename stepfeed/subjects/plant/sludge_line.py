"""The sections of a plant file for what lies before the reactor and after it: a bypass, and the line of the sludge."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from stepfeed.subjects import values as v
from stepfeed.subjects.part import Part

Thickness = Annotated[float, BeforeValidator(v.number("concentration", high=600_000))]
SludgeShare = Annotated[float, BeforeValidator(v.number("share", 1e-4, 0.2, mend="Give a share such as 0.007."))]
Capture = Annotated[float, BeforeValidator(v.number("share", 0.5, 0.9999, mend="Give a share such as 0.95."))]
Heated = Annotated[float, BeforeValidator(v.number("temperature", 25, 42, mend="The model is for about 35 °C."))]
Removal = Annotated[float, BeforeValidator(v.number(None, 0, 1.5, mend="Give a factor such as 0.65."))]

SECTIONS = ("bypass", "primary", "thickener", "digester", "dewatering", "reject_tank")


class Bypass(Part):
    """Raw sewage that goes straight to the effluent, and counts in it."""

    above: v.Flow
    """The most influent that the plant takes, in m3/d. The rest is bypassed."""


class Primary(Part):
    """A primary clarifier, which takes the influent and the returned liquors. The defaults are the IWA benchmark's."""

    volume: v.Volume
    """Its volume, in m3. The longer the water stays, the more solids are removed."""
    efficiency: Removal = 0.65
    """The factor in Otterpohl and Freund's formula. Removal is in proportion to it, and 0.65 removes 48 % of the
    solids in one hour."""
    sludge_share: SludgeShare = 0.007
    """The flow of primary sludge, as a share of the inflow."""


class Thickener(Part):
    """The thickener of the waste sludge. The defaults are the IWA benchmark's."""

    solids: Thickness = 70_000.0
    """The solids in the thickened sludge, in g/m3. With 0 there is no thickener."""
    capture: Capture = 0.98
    """The share of the solids that goes with the sludge."""
    to: v.Name | None = None
    """The zone that its liquor returns to. If left out, the liquor joins the influent."""


class Dewatering(Part):
    """The dewatering of all the sludge, which makes the reject water. The defaults are the IWA benchmark's."""

    solids: Thickness = 280_000.0
    """The solids in the cake, in g/m3. With 0 there is no dewatering."""
    capture: Capture = 0.98
    """The share of the solids that goes with the cake."""
    to: v.Name | None = None
    """The zone that the reject water returns to. If left out, it joins the influent."""


class Digester(Part):
    """An anaerobic digester with the model ADM1, for the primary and the thickened sludge. A plant that has one also
    has a thickener and dewatering, with their defaults unless you give those sections.
    """

    volume: v.Volume
    """The volume of its liquid, in m3."""
    headspace: v.Volume | None = None
    """The volume of its gas, in m3. If left out, it is 3/34 of the liquid's, as in the IWA benchmark."""
    temperature: Heated = 35.0
    """Its temperature, in °C. It sets the heating, the pH and the gas, but ADM1's growth rates are those of 35 °C."""
    methane_slip: v.Share = 0.02
    """The share of the biogas that leaks or passes the engine unburnt. The default is assumed."""
    parameter_set: v.Name | None = None
    """`"bsm2"` feeds the digester with the benchmark's ions, by which some alkalinity vanishes."""
    parameters: v.Table[v.Number] = Field(default_factory=v.FrozenDict)
    """Values that replace ADM1's, as in `{ k_hyd_pr = 0.5 }`. `stepfeed models adm1` lists them."""


class RejectTank(Part):
    """A tank that stores the reject water, and returns it at chosen hours. When it is full, it runs over."""

    volume: v.Volume
    """The most that it holds, in m3."""
    daily: v.Hourly | None = None
    """When its pump runs: 24 multipliers for 00:00 to 23:00, such as 1 by night and 0 by day. If left out, it always
    runs."""


def with_implied_units(tables: dict[str, Any]) -> dict[str, Any]:
    """The tables of a plant file, with the thickener and the dewatering that go with a digester."""
    return {"thickener": {}, "dewatering": {}, **tables} if "digester" in tables else tables
