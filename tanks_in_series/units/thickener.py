"""A thickener or a dewatering machine. It has no volume, and its one variable is the sludge's share of the flow."""

from collections.abc import Mapping
from dataclasses import dataclass

from tanks_in_series.arrays import POSITIVE, Node, System
from tanks_in_series.jacobian import Linear, add_slope
from tanks_in_series.model.entries import Component
from tanks_in_series.native.jit import inner
from tanks_in_series.native.simd import Pointer
from tanks_in_series.units.solids import add_slope_by_solids, fed_solids
from tanks_in_series.units.unit import LAG, Unit, Variable

_LEAST_SHARE = 1e-6


@inner
def _factors(thickener: "Thickener", share: float) -> tuple[float, float]:
    """The solids in the liquor, and in the sludge, over those in the feed."""
    if share >= thickener.capture:  # the feed is as thick as the sludge should be
        return 1.0, 1.0
    return (1 - thickener.capture) / (1 - share), thickener.capture / max(share, _LEAST_SHARE / 10)


@inner
def _rates(thickener: "Thickener", unit: Node, system: System, state: Pointer, change: Pointer) -> None:
    wanted = thickener.capture * fed_solids(unit, system, state) / thickener.solids
    change[unit.first] = (min(max(wanted, _LEAST_SHARE), 1.0) - state[unit.first]) / LAG
    thinned, thickened = _factors(thickener, state[unit.first])
    for c in range(len(system.components)):
        fed, settles = state[unit.inlet + c], system.components[c].particulate
        state[unit.outlet + c], state[unit.underflow + c] = (thinned * fed, thickened * fed) if settles else (fed, fed)


@inner
def _slopes(thickener: "Thickener", unit: Node, system: System, state: Pointer, linear: Linear) -> None:
    per_solids = thickener.capture / thickener.solids
    if _LEAST_SHARE < per_solids * fed_solids(unit, system, state) < 1:
        add_slope_by_solids(unit, system, linear, unit.first, per_solids / LAG)
    thinned, thickened = _factors(thickener, state[unit.first])
    for c in range(len(system.components)):
        settles = system.components[c].particulate
        add_slope(linear, unit.outlet + c, unit.inlet + c, thinned if settles else 1.0)
        add_slope(linear, unit.underflow + c, unit.inlet + c, thickened if settles else 1.0)


@dataclass(frozen=True)
class Thickener(Unit):
    """The underflow, whose edge must be "drawn", takes `capture` of the solids, at `solids` (g/m3)."""

    label, outlets, rates, slopes = "thickener", 2, _rates, _slopes

    solids: float = 70_000.0
    capture: float = 0.98

    def variables(self, components: Mapping[str, Component]) -> list[Variable]:
        return [Variable("share", start=0.05, kind=POSITIVE, draws="share")]


@dataclass(frozen=True)
class Dewatering(Thickener):
    label = "dewatering"

    solids: float = 280_000.0
