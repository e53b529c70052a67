"""A flowsheet's differential equations. Every solver works on these."""

from collections.abc import Callable
from inspect import signature
from typing import Any

import numba
import numpy as np

from tanks_in_series import jacobian
from tanks_in_series.model.kinetics import kinetics_of
from tanks_in_series.native.jit import callback, described
from tanks_in_series.native.records import aligned
from tanks_in_series.native.references import reference_type
from tanks_in_series.native.simd import DOUBLES
from tanks_in_series.network import balances, conditions
from tanks_in_series.network.assembly import assemble, observation_key
from tanks_in_series.network.flowsheet import Flowsheet
from tanks_in_series.network.input_table import InputTable
from tanks_in_series.network.observation import Observation
from tanks_in_series.network.state import StateLayout, lay_out
from tanks_in_series.signals import Floats, mean
from tanks_in_series.units.tank import Tank
from tanks_in_series.units.unit import SOLIDS

_routines: dict[Callable[..., None], Any] = {}


def layout_of(flowsheet: Flowsheet) -> StateLayout:
    """How the flowsheet's state is laid out."""
    traced = flowsheet.tracing.component if flowsheet.tracing else ""
    return lay_out(
        flowsheet.units, kinetics_of(flowsheet.model, flowsheet.tracing, flowsheet.carries_heat).components, traced
    )


class Equations:
    """The equations of `flowsheet` from `start` to `end` (d), or if `averaged`, under its mean inputs over that time.

    Mean concentrations are weighted by flow, and switched air stays on. A state is a flat array, whose real entries
    `layout.active` indexes. One object serves one thread.
    """

    def __init__(self, flowsheet: Flowsheet, start: float = 0.0, end: float = 1.0, *, averaged: bool = False) -> None:
        self.flowsheet, kinetics = flowsheet, kinetics_of(flowsheet.model, flowsheet.tracing, flowsheet.carries_heat)
        self.layout = layout_of(flowsheet)
        self.key = observation_key(flowsheet, kinetics, self.layout)
        self.system, self.linear = assemble(
            flowsheet, kinetics, self.layout, InputTable(start, end, averaged), self.key
        )
        self.period = start, end
        self.observed = self.key.split(self.system.buffer)
        self.volumes = np.array([unit.volume for unit in flowsheet.units if isinstance(unit, Tank)])
        self.link(conditions.set_time, balances.derivative, balances.observe, balances.linearise)

    def link(self, *functions: Callable[..., None]) -> None:
        """Make these of the `routines` callable, which compiles them the first time."""
        for function in functions:
            if function not in _routines:
                records = (self.system, self.observed, self.linear)
                given: dict[type, numba.types.Type] = {type(one): reference_type(one) for one in records}
                given |= {int: numba.intp, float: numba.float64}
                types = (given.get(one.annotation, DOUBLES) for one in signature(function).parameters.values())
                _routines[function] = callback(function, function.__name__, described(function), numba.void(*types))
            self.system.routines[function.__name__] = _routines[function].address

    def state_from(self, concentrations: Floats) -> Floats:
        """A state from concentrations by tank and component. Traced gas without tags counts as from outside.

        The other units start as full of the last tank's water.
        """
        layout, state = self.layout, aligned(self.layout.size)
        tanks, given = layout.in_tanks(state), np.shape(concentrations)[-1]
        tanks[:, :given] = concentrations
        if layout.traced and given <= layout.tags[-1]:
            tanks[:, layout.tags[-1]] = tanks[:, layout.components.index(layout.traced)]
        if given <= self.key.heat:
            tanks[:, self.key.heat] = mean(self.flowsheet.temperature, *self.period)
        last = dict(zip(layout.components, tanks[-1], strict=True))
        last[SOLIDS] = tanks[-1] @ self.system.components["solids"]
        for key, variable in layout.variables.items():
            state[layout.parts[key]] = last[variable.name] if variable.start is None else variable.start
        return state

    def derivative(self, time: float, state: Floats, *, before: bool = False, linearise: bool = False) -> Floats:
        """The state's rate of change (per day). This fills `observed`. At a jump, `before` takes the earlier inputs."""
        times = self.system.times
        segment = min(max(int(times.searchsorted(time, "left" if before else "right")) - 1, 0), len(times) - 2)
        change = np.zeros(self.layout.size)
        balances.evaluate(self.system, self.observed, self.linear, segment, float(time), state, change, linearise)
        if linearise:
            self.check_slopes()
        return change

    def observe(self, time: float, state: Floats, *, before: bool = False) -> Observation:
        """The plant in this state at `time` (d)."""
        self.derivative(time, state, before=before)
        return Observation(self.key, self.system.buffer.copy())

    def check_slopes(self) -> None:
        """Raise if a unit has given a slope that could not be kept. That is a fault of its code, and not of a plant."""
        _, fault, row, column = self.linear.status.item()
        if fault != jacobian.NO_FAULT:
            cause = {
                jacobian.NO_ROOM: "finds no room. Return more from the unit's room()",
                jacobian.OUT_OF_ORDER: "is out of order. A slope may be only by what comes earlier",
            }[fault]
            raise IndexError(f"The slope of {self.layout.describe(row)} by {self.layout.describe(column)} {cause}.")
