"""The inputs at one moment, and what follows from them alone: flows, rate constants and saturations."""

import numpy as np
from numba.extending import register_jitable

from stripping import diffusers, gases
from tanks_in_series.arrays import NONE, TANK, System
from tanks_in_series.native.jit import inner
from tanks_in_series.native.simd import Pointer, at, combine
from tanks_in_series.units.aeration import saturation

for _formula in (gases.volatility, diffusers.bubble_kla):
    register_jitable(error_model="numpy")(_formula)

_NO_FLOW = 1e-30  # m3/d; a drawn flow decays towards zero, and the reciprocal of the last of it would overflow
_ROUNDS = 100  # at most, around the loops of drawn flows; each takes off two digits or so


def set_time(system: System, segment: int, time: float) -> None:
    """Take the inputs at `time` from the line between knot `segment` and the next."""
    start, span = system.times[segment], system.times[segment + 1] - system.times[segment]
    share = (time - start) / span
    for column in range(len(system.varying)):
        first = system.samples[segment, column]
        system.inputs[system.varying[column]] = first + share * (system.samples[segment + 1, column] - first)
    _set_drivers(system)
    if not len(system.draws):
        _set_flows(system)
    temperature = system.inputs[system.settings[0].temperature_at]
    if temperature != system.settings[0].temperature:
        _set_temperature(system, temperature)


@inner
def _set_drivers(system: System) -> None:
    inputs, drivers, streams = system.inputs, system.drivers, len(system.streams)
    inflow = 0.0
    for s in range(streams):
        drivers[s] = inputs[system.streams[s].flow_at]
        inflow += drivers[s]
    most = np.inf if system.settings[0].has_levels else inflow  # from constant volumes, no more can go
    drivers[streams] = min(inputs[system.settings[0].waste_at], most)
    for k in range(len(system.pumps)):
        drivers[streams + 1 + k] = inputs[system.pumps[k].fixed_at] + inputs[system.pumps[k].ratio_at] * drivers[0]


@inner
def draw_flows(system: System, state: Pointer) -> None:
    """The flows, where some depend on the state. Water that is drawn may come round to the unit that draws it."""
    drivers, first = system.drivers, len(system.drivers) - len(system.draws)
    for _ in range(_ROUNDS):
        is_settled = True
        for k in range(len(system.draws)):
            draw = system.draws[k]
            flow = 1.0 if draw.factor == NONE else max(state[draw.factor], 0.0)
            if draw.inflow != NONE:
                inflow = 0.0
                for d in range(len(drivers)):
                    inflow += drivers[d] * system.balance[d, draw.inflow]
                flow = min(flow, 1.0) * inflow
            is_settled &= abs(flow - drivers[first + k]) <= 1e-13 * abs(flow)
            drivers[first + k] = flow if abs(flow) < np.inf else 0.0  # a failed step must not spoil the next
        if is_settled:
            break
    _set_flows(system)


@inner
def _set_flows(system: System) -> None:
    drivers, flows = system.drivers, system.flows
    combine(at(flows, 0), at(drivers, 0), at(system.balance, 0), len(drivers), len(flows))
    for u in range(len(system.units)):
        unit = system.units[u]
        unit.outflow_rate, unit.underflow_rate = flows[unit.flows], flows[unit.flows + 1]
        if unit.kind != TANK:
            total = 0.0
            for e in range(unit.first_edge, unit.end_edge):
                total += flows[e]
            unit.inflow_rate = total
            for e in range(unit.first_edge, unit.end_edge):
                flows[e] = flows[e] / total if total > _NO_FLOW else 1 / (unit.end_edge - unit.first_edge)
    for i in range(len(system.tanks) if system.settings[0].has_levels else 0):
        tank = system.tanks[i]
        if tank.level_at != NONE:  # what leaves changes no concentration, so only what enters dilutes it
            unit = system.units[tank.unit]
            unit.outflow_rate = 0.0
            for e in range(unit.first_edge, unit.end_edge):
                flows[e] /= system.inputs[tank.level_at]
                unit.outflow_rate += flows[e]


@inner
def _set_temperature(system: System, celsius: float) -> None:
    settings = system.settings[0]
    settings.temperature = celsius
    for p in range(len(system.parameters)):
        parameter = system.parameters[p]
        system.corrected[p] = parameter.value
        if parameter.log_theta != 0:
            system.corrected[p] *= np.exp(parameter.log_theta * (celsius - parameter.reference_temperature))
    system.corrected[-1] = celsius
    for g in range(len(system.gases)):
        system.saturations[0, g] = saturation(system, system.gases[g], celsius)
    for s in range(0 if settings.heat == NONE else len(system.streams)):
        system.inputs[system.streams[s].concentrations_at + settings.heat] = celsius
    settings.to_standard = diffusers.KLA_THETA ** (20 - celsius)
    for g in range(1, len(system.gases)):  # oxygen's kLa is what the water receives, so it allows for depletion already
        gas = system.gases[g]
        volatility = gases.volatility(gas, celsius)
        for i in range(len(system.tanks)):
            if system.tanks[i].air_per_kla > 0 and gas.saturates:
                air = system.tanks[i].air_per_kla * settings.to_standard
                system.kla_ratios[i, g] = diffusers.bubble_kla(gas.kla_ratio, air, volatility)
