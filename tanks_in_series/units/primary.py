"""The primary clarifier of Otterpohl and Freund: a mixed tank that removes more solids the longer the water stays.

Its variables are the smoothed flow, and then each component.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from tanks_in_series.arrays import POSITIVE, Node, System
from tanks_in_series.jacobian import Linear, add_slope
from tanks_in_series.model.entries import Component
from tanks_in_series.native.jit import inner
from tanks_in_series.native.simd import Pointer
from tanks_in_series.units.unit import Unit, Variable

_SMOOTHING = 0.125  # d
_PARTICULATE = 0.85  # the share of the COD that the formula takes to be particulate
_PER_EFFICIENCY = (2.88 * _PARTICULATE - 0.118) / (100 * _PARTICULATE)


@inner
def _removal(primary: "PrimaryClarifier", flow: float) -> tuple[float, float]:
    """The share of the solids that is removed at this smoothed flow (m3/d), and its slope by the flow."""
    flow, scale = max(flow, 0.0) + 0.001, primary.efficiency * _PER_EFFICIENCY
    share = scale * (1.45 + 6.15 * np.log(1440 * primary.volume / flow))
    return min(max(share, 0.0), 1.0), -scale * 6.15 / flow if 0 < share < 1 else 0.0


@inner
def _rates(primary: "PrimaryClarifier", unit: Node, system: System, state: Pointer, change: Pointer) -> None:
    removed, _ = _removal(primary, state[unit.first])
    change[unit.first] = (unit.inflow_rate - state[unit.first]) / _SMOOTHING
    for c in range(len(system.components)):
        held, share = state[unit.first + 1 + c], removed * system.components[c].particulate
        change[unit.first + 1 + c] = unit.inflow_rate / primary.volume * (state[unit.inlet + c] - held)
        state[unit.outlet + c] = (1 - share) * held
        state[unit.underflow + c] = (1 - share + share / primary.sludge_share) * held


@inner
def _slopes(primary: "PrimaryClarifier", unit: Node, system: System, state: Pointer, linear: Linear) -> None:
    removed, by_flow = _removal(primary, state[unit.first])
    add_slope(linear, unit.first, unit.first, -1 / _SMOOTHING)
    for c in range(len(system.components)):
        own, settles = unit.first + 1 + c, system.components[c].particulate
        add_slope(linear, own, unit.inlet + c, unit.inflow_rate / primary.volume)
        add_slope(linear, own, own, -unit.inflow_rate / primary.volume)
        for outlet, gain in ((unit.outlet + c, -1.0), (unit.underflow + c, 1 / primary.sludge_share - 1)):
            add_slope(linear, outlet, own, 1 + gain * removed * settles)
            add_slope(linear, outlet, unit.first, gain * by_flow * settles * state[own])


@inner
def _stock(primary: "PrimaryClarifier", unit: Node, system: System, state: Pointer, stock: Pointer) -> None:
    for c in range(len(system.components)):
        stock[c] += primary.volume * state[unit.first + 1 + c]


@dataclass(frozen=True)
class PrimaryClarifier(Unit):
    """Its underflow's edges must take `sludge_share` of the rest. The defaults are those of the IWA benchmark."""

    label, outlets, is_mixed, rates, slopes, stock = "primary clarifier", 2, True, _rates, _slopes, _stock

    volume: float  # m3
    sludge_share: float = 0.007
    efficiency: float = 0.65  # a factor on the formula's removal

    def variables(self, components: Mapping[str, Component]) -> list[Variable]:
        return [Variable("flow", start=24 * self.volume, kind=POSITIVE), *map(Variable, components)]
