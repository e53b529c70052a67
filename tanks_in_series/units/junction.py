"""A place where pipes meet or part."""

from dataclasses import dataclass

from tanks_in_series.arrays import Node, System
from tanks_in_series.jacobian import Linear, add_slope
from tanks_in_series.native.jit import inner
from tanks_in_series.native.simd import Pointer
from tanks_in_series.units.unit import Unit


@inner
def _rates(junction: "Junction", unit: Node, system: System, state: Pointer, change: Pointer) -> None:
    for c in range(len(system.components)):
        state[unit.outlet + c] = state[unit.inlet + c]


@inner
def _slopes(junction: "Junction", unit: Node, system: System, state: Pointer, linear: Linear) -> None:
    for c in range(len(system.components)):
        add_slope(linear, unit.outlet + c, unit.inlet + c, 1.0)


@dataclass(frozen=True)
class Junction(Unit):
    """It mixes what enters, and has no volume. An edge that is "drawn" from it takes all of that, backwards too."""

    label, rates, slopes = "junction", _rates, _slopes
