"""What aerates a reactor's tanks, and what follows them. Tanks count from 0."""

import math
from dataclasses import dataclass

from stripping import SURFACE_KLA
from tanks_in_series.signals import Signal


@dataclass(frozen=True)
class Output:
    """`weight` times the output of the reactor's controller of that name."""

    controller: str
    weight: float = 1.0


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
class Timer:
    """Air for `on` days, then none for `off` days, and so on. One spell of air starts at day `start`."""

    on: float
    off: float
    start: float = 0.0


@dataclass(frozen=True)
class Thermostat:
    """Air from when `component` in `tank` rises to `high` until it falls to `low` (g/m3)."""

    tank: int
    component: str
    low: float
    high: float


@dataclass(frozen=True)
class Controller:
    """A PI controller: gain × (setpoint − measured), plus its integral over `integral_time` (d), within limits.

    At a limit, the integral is drawn back over `tracking_time` (d). It rests while `switch` has the air off.
    """

    tank: int
    component: str
    setpoint: Signal | Output
    gain: float
    integral_time: float
    tracking_time: float
    least: float
    most: float
    switch: Timer | Thermostat | None = None


@dataclass(frozen=True)
class IdealClarifier:
    """No volume. The effluent carries `effluent_solids` (g/m3), or the feed's if that is less."""

    effluent_solids: float = 0.0


@dataclass(frozen=True)
class Settler:
    """Takács' layers, of which the top is 0, in m, m2 and days. The defaults are those of the IWA benchmark.

    With `feed_composition`, as in the benchmark, solids leave made up as the feed is at that moment. Otherwise each
    particulate settles through the layers, which conserves every one of them.
    """

    area: float
    depth: float
    layers: int = 10
    feed_layer: int = 4
    velocity: float = 474.0
    most_velocity: float = 250.0
    hindered: float = 0.000576  # m3/g
    flocculant: float = 0.00286  # m3/g
    unsettleable: float = 0.00228  # share of the feed's solids
    threshold: float = 3000.0  # g/m3
    feed_composition: bool = False
