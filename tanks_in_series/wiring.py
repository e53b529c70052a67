"""Aeration, controllers and switches as records that point into the inputs and the state."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from tanks_in_series.compiled import layout
from tanks_in_series.equipment import HeldOxygen, Output, Thermostat, Timer
from tanks_in_series.input_table import InputTable
from tanks_in_series.reactor import Reactor, Tank
from tanks_in_series.signals import Series, Signal
from tanks_in_series.state import StateLayout

Row = dict[str, Any]


class Wiring:
    """The rows for a run over `period` (d). The controllers' ports follow those of the loops."""

    def __init__(
        self,
        reactor: Reactor,
        names: Sequence[str],
        states: StateLayout,
        inputs: InputTable,
        period: tuple[float, float],
    ) -> None:
        self._names, self._states, self._inputs, self._period = names, states, inputs, period
        self._gates: dict[Timer | Thermostat | None, int] = {}
        self.switches: list[Row] = []
        self.controllers: dict[str, Row] = {}
        first_port = (1 + len(reactor.recycles)) * len(names)
        for port, (name, loop) in enumerate(reactor.controllers.items(), first_port):
            setpoint_at, outer_port, _ = self._target(loop.setpoint)
            self.controllers[name] = vars(loop) | {
                "measured": self._measured(loop.tank, loop.component),
                "state": states.start_of("controller", name),
                "port": port,
                "outer_port": outer_port,
                "setpoint_at": setpoint_at,
                "output_at": inputs.add(0.0),
                "gate_at": self._gate(loop.switch),
            }
        self.tanks = [self._tank(tank) for tank in reactor.tanks]

    def _measured(self, tank: int, component: str) -> int:
        return tank * self._states.width + self._names.index(component)

    def _target(self, target: Signal | Output) -> tuple[int, int, float]:
        """Where a target is among the inputs, its port if a controller sets it, and its weight."""
        if isinstance(target, Output):
            source = self.controllers[target.controller]
            return source["output_at"], source["port"], target.weight
        return self._inputs.add(target), 0, 1.0

    def _gate(self, switch: Timer | Thermostat | None) -> int:
        """The input that is 1 while the air is on."""
        if switch not in self._gates:
            self._gates[switch] = self._inputs.add(_spells(switch, *self._period) if isinstance(switch, Timer) else 1.0)
            if isinstance(switch, Thermostat):
                measured = self._measured(switch.tank, switch.component)
                self.switches.append(vars(switch) | {"measured": measured, "gate_at": self._gates[switch]})
        return self._gates[switch]

    def _tank(self, tank: Tank) -> Row:
        aeration = tank.aeration
        target_at, port, weight = self._target(aeration.setpoint if isinstance(aeration, HeldOxygen) else aeration.kla)
        return {
            "volume": tank.volume,
            "ras_share": tank.ras_share,
            "air_per_kla": tank.air_per_kla,
            "backflow_at": self._inputs.extend([tank.backflow.fixed, tank.backflow.ratio]),
            "aeration": layout.HELD_OXYGEN if isinstance(aeration, HeldOxygen) else layout.FIXED_KLA,
            "least_kla": aeration.least_kla,
            "most_kla": aeration.most_kla,
            "target_at": target_at,
            "port": port,
            "weight": weight,
            "gate_at": self._gate(tank.switch),
        }


def _spells(timer: Timer, start: float, end: float) -> Series:
    cycle = timer.on + timer.off
    counts = np.arange(math.floor((start - timer.start) / cycle) - 1, math.ceil((end - timer.start) / cycle) + 1)
    # On whole milliseconds, a switch falls exactly on an output time that is meant to be the same.
    edges = np.round((timer.start + cycle * counts[:, None] + [0, timer.on]).ravel() * 86_400_000) / 86_400_000
    return Series(edges.repeat(2), np.tile([0.0, 1.0, 1.0, 0.0], len(counts)))
