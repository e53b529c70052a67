"""What the engine observed, by name."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

from tanks_in_series.arrays import EFFLUENT, NONE, RAS, WASTE, Observed
from tanks_in_series.signals import Floats


class Key(NamedTuple):
    """How to read an observed buffer: the shape of each part, and what the model itself has, without its tags."""

    shapes: Observed
    components: Sequence[str]
    gases: Sequence[str]
    processes: int
    tags: int
    unknowns: Sequence[str]
    meters: Sequence[str]
    reports: Sequence[str]
    heat: int  # the column of the temperature, or NONE

    def split(self, buffer: Floats) -> Observed:
        """Views of the parts of a buffer, or of a stack of them."""
        parts, start = [], 0
        for shape in self.shapes:
            end = start + math.prod(shape)
            parts.append(buffer[..., start:end].reshape(buffer.shape[:-1] + shape))
            start = end
        return Observed(*parts)


class Flow(NamedTuple):
    """Water that crosses a boundary: its flow (m3/d), and its load of each component (g/d)."""

    flow: Floats
    load: Floats


class Observation:
    """The plant at one moment, on average, or as an integral over time. Several stack along a leading axis.

    Columns follow the model's `components`, its processes, or its `gases`. Tags are the traced shares of one gas.
    """

    def __init__(self, key: Key, buffer: Floats) -> None:
        self.key, self.buffer, self.components, self.gases = key, buffer, key.components, key.gases

    def __getitem__(self, index: Any) -> "Observation":
        return Observation(self.key, self.buffer[index])

    def __add__(self, other: "Observation") -> "Observation":
        return Observation(self.key, self.buffer + other.buffer)

    def __truediv__(self, days: float) -> "Observation":
        return Observation(self.key, self.buffer / days)

    @cached_property
    def _parts(self) -> Observed:
        return self.key.split(self.buffer)

    def _crossing(self, rows: int | slice) -> Flow:
        return Flow(self._parts.flows[..., rows], self._parts.loads[..., rows, : len(self.components)])

    @property
    def concentrations(self) -> Floats:
        """By tank and component, g/m3."""
        return self._parts.concentrations[..., : len(self.components)]

    @property
    def tags(self) -> Floats:
        """By tank and tag, g/m3."""
        return self._parts.concentrations[..., len(self.components) : len(self.components) + self.key.tags]

    @property
    def rates(self) -> Floats:
        """By tank and process, in each process's unit."""
        return self._parts.rates[..., : self.key.processes]

    @property
    def unknowns(self) -> dict[str, Floats]:
        """The value by tank of each of the model's unknowns, such as pH."""
        names = self.key.unknowns
        return {name: self._parts.rates[..., i - len(names)] for i, name in enumerate(names)}

    @property
    def transfer(self) -> Floats:
        """From the air into the water, by tank and gas, g/m3/d."""
        return self._parts.transfer[..., : len(self.gases)]

    @property
    def tag_transfer(self) -> Floats:
        """The same by tank and tag."""
        return self._parts.transfer[..., len(self.gases) :]

    @property
    def fed(self) -> Flow:
        """By stream, of which the influent is the first."""
        return self._crossing(slice(EFFLUENT))

    @property
    def effluent(self) -> Flow:
        return self._crossing(EFFLUENT)

    @property
    def waste(self) -> Flow:
        return self._crossing(WASTE)

    @property
    def ras(self) -> Flow:
        return self._crossing(RAS)

    @property
    def metered(self) -> dict[str, Flow]:
        """By the names that edges give their meters."""
        flows, loads = self._parts.metered_flows, self._parts.metered_loads[..., : len(self.components)]
        return {name: Flow(flows[..., i], loads[..., i, :]) for i, name in enumerate(self.key.meters)}

    @property
    def reports(self) -> dict[str, Floats]:
        """What the units report, by name."""
        names = self.key.reports
        return {name: self._parts.stock[..., i - len(names)] for i, name in enumerate(names)}

    @property
    def outlet(self) -> Floats:
        """The concentrations where the last of the effluent leaves, even while none flows, g/m3."""
        return self._parts.effluent[..., : len(self.components)]

    @property
    def stock(self) -> Floats:
        """Of each component beyond the tanks' full volumes, g."""
        return self._parts.stock[..., : len(self.components)]

    @property
    def layers(self) -> Floats:
        """The variables that units mark as watched: the solids in each layer of a settler, g/m3."""
        return self._parts.watched

    @property
    def levels(self) -> Floats:
        """By tank, the share of its volume that it holds, if any tank's changes. Rates and transfer include it."""
        return self._parts.levels

    @property
    def kla(self) -> Floats:
        """By tank, 1/d."""
        return self._parts.kla

    @property
    def blown(self) -> Floats:
        """By tank, the kLa referred to 20 °C while it is more than the surface gives, and else 0, 1/d."""
        return self._parts.blown

    @property
    def running(self) -> Floats:
        """By tank, 0 while a switch has the air off, and else 1."""
        return self._parts.running

    @property
    def short_of_air(self) -> Floats:
        """By tank, 1 while the oxygen is below its set-point at the most kLa."""
        return self._parts.missed[..., 0, :]

    @property
    def over_setpoint(self) -> Floats:
        """By tank, 1 while the oxygen is above its set-point at the least kLa."""
        return self._parts.missed[..., 1, :]

    @property
    def tank_temperatures(self) -> Floats | None:
        """By tank, °C, if the water carries its own."""
        return None if self.key.heat == NONE else self._parts.concentrations[..., self.key.heat]

    @property
    def temperature(self) -> Floats:
        """°C."""
        return self._parts.temperature[..., 0]
