"""The completely mixed tank, in which the model's processes run."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from stripping import SURFACE_KLA
from tanks_in_series.arrays import NONE, System
from tanks_in_series.jacobian import Linear
from tanks_in_series.native.jit import inner
from tanks_in_series.native.simd import Pointer, add_scaled, at, call_kernel, clear
from tanks_in_series.signals import Signal
from tanks_in_series.units.switches import Switch
from tanks_in_series.units.unit import Output, Unit


@dataclass(frozen=True)
class FixedKla:
    """Aeration at a given oxygen kLa, 1/d, and no less than `least_kla`."""

    kla: Signal | Output = SURFACE_KLA
    least_kla: float = 0.0
    most_kla: float = math.inf


@dataclass(frozen=True)
class HeldOxygen:
    """Aeration at whatever kLa (1/d) between the limits holds the oxygen at `setpoint` (g/m3)."""

    setpoint: Signal | Output
    least_kla: float = SURFACE_KLA
    most_kla: float = 1000.0


@dataclass(frozen=True)
class Tank(Unit):
    """A tank of `volume` (m3). `conditions` are what the model's rates are told, such as the pH.

    `air_per_kla` is the airflow per volume (1/d) for each unit of kLa at 20 °C; above zero, gases are stripped by
    bubbles that approach saturation. With `kla_temperature` (°C), a kLa that is given holds at that temperature, and
    follows the water's. With a `level`, it holds that share of its volume: all of its outflows are then pumped, and
    the level must be what they and its inflows leave.
    """

    label = "tanks"

    volume: float
    aeration: FixedKla | HeldOxygen = field(default_factory=FixedKla)
    conditions: Mapping[str, Signal] = field(default_factory=dict)
    switch: Switch | None = None
    air_per_kla: float = 0.0
    kla_temperature: Signal | None = None
    level: Signal | None = None

    @property
    def target(self) -> Signal | Output:
        """The set-point (g/m3) or the kLa (1/d)."""
        return self.aeration.setpoint if isinstance(self.aeration, HeldOxygen) else self.aeration.kla


@dataclass(kw_only=True, slots=True)
class TankRecord:
    unit: int
    holds_oxygen: bool
    target_at: int  # or NONE if a controller sets it
    output: int  # where that controller's output is in the state
    port: int  # of that output
    weight: float
    gate_at: int
    least_kla: float  # 1/d
    most_kla: float  # 1/d
    air_per_kla: float
    volume: float  # m3
    level_at: int  # or NONE if it is always full
    rated_at: int  # the temperature at which its kLa is given, or NONE
    warmed: float = 1.0  # its kLa over the given one
    from_previous: int = NONE  # the edge from the tank before, if this one mixes back into it
    from_next: int = NONE  # the edge by which the next tank mixes back
    following: bool = False  # whether the kLa is what its target asks, and not at a limit


@inner
def run_kernel(system: System, address: int, state: Pointer, result: Pointer) -> None:
    """The rates of the model's processes in every tank, or their slopes."""
    settings = system.settings[0]
    parameters, conditions = at(system.corrected, 0), at(system.inputs, settings.conditions_at)
    call_kernel(
        address, (len(system.tanks), settings.width, state, parameters, conditions, at(system.pools, 0), result)
    )


@inner
def tank_slopes(system: System, linear: Linear, state: Pointer) -> None:
    """Each tank's block, from its reactions and its outflow.

    Rates are level below zero, but a concentration that strays there keeps its slope from just above, which damps
    the next step. BDF's Newton iteration needs the true slope instead, and asks for `level_below_zero`.
    """
    settings, tanks = system.settings[0], system.tanks
    width, components = settings.width, settings.components
    run_kernel(system, settings.slopes_kernel, state, at(linear.slopes, 0))
    clear(at(linear.blocks, 0), linear.blocks.size)
    for i in range(len(tanks)):
        block, outflow = at(linear.blocks, i * components * width), system.units[tanks[i].unit].outflow_rate
        for c in range(components):
            block[c * (width + 1)] = -outflow
    for s in range(len(linear.slope_places)):
        coefficients, c = at(system.stoichiometry, linear.slope_places[s, 0] * width), linear.slope_places[s, 1]
        everywhere = system.components[c].signed or not settings.level_below_zero
        for i in range(len(tanks)):
            if everywhere or state[i * width + c] >= 0:
                add_scaled(at(linear.blocks, (i * components + c) * width), linear.slopes[i, s], coefficients, width)
