"""The units' records, which point into the inputs and the state."""

import numpy as np
from numpy.typing import ArrayLike

from tanks_in_series.arrays import NONE
from tanks_in_series.native.records import aligned
from tanks_in_series.native.simd import padded
from tanks_in_series.network.flowsheet import Flowsheet
from tanks_in_series.network.input_table import InputTable
from tanks_in_series.network.state import StateLayout
from tanks_in_series.signals import Floats, Series, Signal
from tanks_in_series.units.controller import Controller
from tanks_in_series.units.switches import Switch, Thermostat, ThermostatRecord, Timer
from tanks_in_series.units.tank import HeldOxygen, Tank, TankRecord
from tanks_in_series.units.unit import Output


class Wiring:
    """As `units.unit.Wiring`. `thermostats` gathers those that the units have asked for."""

    def __init__(self, flowsheet: Flowsheet, layout: StateLayout, inputs: InputTable) -> None:
        self._layout, self._inputs = layout, inputs
        self._gates: dict[Switch | None, int] = {}
        self.controllers = {unit.name: i for i, unit in enumerate(flowsheet.units) if isinstance(unit, Controller)}
        self.thermostats: list[ThermostatRecord] = []
        self._tables: list[Floats] = []

    def input(self, signal: Signal) -> int:
        return self._inputs.add(signal)

    def probe(self, tank: int, component: str) -> int:
        return self._layout.places[tank].outlet + self._layout.components.index(component)

    def output(self, controller: str) -> int:
        return self._layout.places[self.controllers[controller]].outlet

    def table(self, values: ArrayLike) -> int:
        self._tables.append(np.append(values, np.zeros(padded(np.size(values)) - np.size(values))))
        return sum(map(len, self._tables[:-1]))

    def tables(self) -> Floats:
        """All that `table` was given, in one array."""
        joined = aligned(sum(map(len, self._tables)))
        return np.concatenate(self._tables, out=joined) if self._tables else joined

    def gate(self, switch: Switch | None) -> int:
        # Under mean inputs the air stays on. Its mean would starve nitrifiers that thrive on spells of plenty.
        switch, inputs = None if self._inputs.averaged else switch, self._inputs
        if switch not in self._gates:
            spells = switch.spells(inputs.start, inputs.end) if isinstance(switch, Timer) else switch
            gate = inputs.add(spells if isinstance(spells, Series) else 1.0)
            self._gates[switch] = gate
            if isinstance(switch, Thermostat):
                measured = self.probe(switch.tank, switch.component)
                self.thermostats.append(
                    ThermostatRecord(measured=measured, gate_at=gate, low=switch.low, high=switch.high)
                )
        return self._gates[switch]

    def tank(self, number: int, tank: Tank, port_of: dict[int, int]) -> TankRecord:
        """The record of the tank that is unit `number`."""
        target = tank.target
        output = self.output(target.controller) if isinstance(target, Output) else NONE
        return TankRecord(
            unit=number,
            holds_oxygen=isinstance(tank.aeration, HeldOxygen),
            target_at=NONE if isinstance(target, Output) else self.input(target),
            output=output,
            port=port_of.get(output, NONE),
            weight=target.weight if isinstance(target, Output) else 1.0,
            gate_at=self.gate(tank.switch),
            least_kla=tank.aeration.least_kla,
            most_kla=tank.aeration.most_kla,
            volume=tank.volume,
            level_at=NONE if tank.level is None else self.input(tank.level),
            rated_at=NONE if tank.kla_temperature is None else self.input(tank.kla_temperature),
            air_per_kla=tank.air_per_kla,
        )
