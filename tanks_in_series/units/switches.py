"""What turns air on and off."""

import math
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from tanks_in_series.signals import Series


@dataclass(frozen=True)
class Timer:
    """Air for `on` days, then none for `off` days, and so on. One spell of air starts at day `start`."""

    on: float
    off: float
    start: float = 0.0

    def spells(self, start: float, end: float) -> Series:
        """1 while the air is on, and else 0, from day `start` to day `end`."""
        cycle = self.on + self.off
        counts = np.arange(math.floor((start - self.start) / cycle) - 1, math.ceil((end - self.start) / cycle) + 1)
        # On whole milliseconds, a switch falls exactly on an output time that is meant to be the same.
        edges = np.round((self.start + cycle * counts[:, None] + [0, self.on]).ravel() * 86_400_000) / 86_400_000
        return Series(edges.repeat(2), np.tile([0.0, 1.0, 1.0, 0.0], len(counts)))


@dataclass(frozen=True)
class Thermostat:
    """Air from when `component` in the unit `tank` rises to `high` until it falls to `low` (g/m3)."""

    tank: int
    component: str
    low: float
    high: float


@dataclass(kw_only=True, slots=True)
class ThermostatRecord:
    measured: int  # in the state
    gate_at: int
    low: float  # g/m3
    high: float  # g/m3


Switch: TypeAlias = Timer | Thermostat | Series  # a series is 1 while the air is on
