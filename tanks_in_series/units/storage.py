"""A mixed tank without reactions that stores water, and whose pump follows a pattern.

Its variables are the mean inflow, the water that it holds, the flow that leaves, and then each component.
"""

from collections.abc import Mapping
from dataclasses import dataclass

from tanks_in_series.arrays import POSITIVE, Node, System
from tanks_in_series.jacobian import Linear, add_slope
from tanks_in_series.model.entries import Component
from tanks_in_series.native.jit import inner
from tanks_in_series.native.simd import Pointer
from tanks_in_series.signals import Signal
from tanks_in_series.units.unit import LAG, Unit, Variable, Wiring

_MEAN_INFLOW, _HELD, _LEAVING, _COMPONENTS = range(4)
_MEMORY = 2.0  # d, of the mean inflow
_SPARE = 1.1  # the pump can take this many times the mean inflow, so that the tank is emptied
_HEEL = 0.01  # of the volume: what the pump leaves behind, and how far above that it slows to half
_SPILLING = 1e-3  # d in which water above the brim runs over


@dataclass(kw_only=True, slots=True)
class StorageRecord:
    volume: float  # m3
    pattern_at: int


@inner
def _release(tank: StorageRecord, unit: Node, system: System, state: Pointer) -> tuple[float, float, float]:
    """What is pumped or runs over (m3/d), and its slopes by the mean inflow and by the water held."""
    mean, held, heel = state[unit.first + _MEAN_INFLOW], state[unit.first + _HELD], _HEEL * tank.volume
    pace, usable = _SPARE * system.inputs[tank.pattern_at], max(held - heel, 0.0)
    by_mean, spilling = pace * usable / (usable + heel), (held > tank.volume) / _SPILLING
    by_held = pace * mean * heel / (usable + heel) ** 2 if usable > 0 else 0.0
    return by_mean * mean + spilling * (held - tank.volume), by_mean, by_held + spilling


@inner
def _dilution(tank: StorageRecord, unit: Node, state: Pointer) -> tuple[float, float]:
    """1/d, and its slope by the water held."""
    held = max(state[unit.first + _HELD], _HEEL * tank.volume / 10)
    return unit.inflow_rate / held, -unit.inflow_rate / held**2


@inner
def _rates(tank: StorageRecord, unit: Node, system: System, state: Pointer, change: Pointer) -> None:
    first = unit.first
    change[first + _MEAN_INFLOW] = (unit.inflow_rate - state[first + _MEAN_INFLOW]) / _MEMORY
    change[first + _HELD] = unit.inflow_rate - unit.outflow_rate
    change[first + _LEAVING] = (_release(tank, unit, system, state)[0] - state[first + _LEAVING]) / LAG
    dilution, _ = _dilution(tank, unit, state)
    for c in range(len(system.components)):
        own = first + _COMPONENTS + c
        change[own], state[unit.outlet + c] = dilution * (state[unit.inlet + c] - state[own]), state[own]


@inner
def _slopes(tank: StorageRecord, unit: Node, system: System, state: Pointer, linear: Linear) -> None:
    first, (_, by_mean, by_held) = unit.first, _release(tank, unit, system, state)
    add_slope(linear, first + _MEAN_INFLOW, first + _MEAN_INFLOW, -1 / _MEMORY)
    add_slope(linear, first + _LEAVING, first + _MEAN_INFLOW, by_mean / LAG)
    add_slope(linear, first + _LEAVING, first + _HELD, by_held / LAG)
    dilution, by_held = _dilution(tank, unit, state)
    for c in range(len(system.components)):
        own = first + _COMPONENTS + c
        add_slope(linear, own, unit.inlet + c, dilution)
        add_slope(linear, own, own, -dilution)
        add_slope(linear, own, first + _HELD, by_held * (state[unit.inlet + c] - state[own]))
        add_slope(linear, unit.outlet + c, own, 1.0)


@inner
def _stock(tank: StorageRecord, unit: Node, system: System, state: Pointer, stock: Pointer) -> None:
    held = stock[unit.reports] = state[unit.first + _HELD]
    for c in range(len(system.components)):
        stock[c] += held * state[unit.first + _COMPONENTS + c]


@dataclass(frozen=True)
class StorageTank(Unit):
    """It holds up to `volume` (m3). Its edge must be "drawn", and takes the mean inflow times `pattern`."""

    label, record_type, rates, slopes, stock = "storage tank", StorageRecord, _rates, _slopes, _stock

    volume: float
    pattern: Signal = 1.0

    def variables(self, components: Mapping[str, Component]) -> list[Variable]:
        return [
            Variable("mean inflow", start=self.volume, kind=POSITIVE),
            Variable("level", start=10 * _HEEL * self.volume, kind=POSITIVE),
            Variable("outflow", start=self.volume, kind=POSITIVE, draws="flow"),
            *map(Variable, components),
        ]

    def reports(self) -> list[str]:
        return ["stored"]

    def record(self, wiring: Wiring) -> StorageRecord:
        return StorageRecord(volume=self.volume, pattern_at=wiring.input(self.pattern))
