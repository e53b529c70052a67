"""The inputs at one moment, and what follows from them alone: flows, rate constants and saturations."""

import numpy as np
from numba.extending import register_jitable

from stripping import diffusers, gases
from tanks_in_series.compiled.jit import inner
from tanks_in_series.compiled.layout import EFFLUENT, RAS, WASTE, Observed, System

for _formula in (gases.solubility, gases.saturation, gases.oxygen_saturation, gases.volatility, diffusers.bubble_kla):
    register_jitable(error_model="numpy")(_formula)


@inner
def set_time(system: System, seen: Observed, segment: int, time: float) -> None:
    """Take the inputs at `time` from the line between knot `segment` and the next."""
    start, span = system.times[segment], system.times[segment + 1] - system.times[segment]
    share = (time - start) / span
    for column in range(len(system.varying)):
        first = system.samples[segment, column]
        system.inputs[system.varying[column]] = first + share * (system.samples[segment + 1, column] - first)
    _set_flows(system, seen)
    temperature = system.inputs[system.chain[0].temperature_at]
    if temperature != system.chain[0].temperature:
        _set_temperature(system, temperature)


@inner
def _set_flows(system: System, seen: Observed) -> None:
    inputs, tanks, loops = system.inputs, system.tanks, system.loops
    inflow = 0.0
    for s in range(len(system.streams)):
        seen.flows[s] = inputs[system.streams[s].flow_at]
        inflow += seen.flows[s]
    for k in range(len(loops)):
        loops[k].flow = inputs[loops[k].fixed_at] + inputs[loops[k].ratio_at] * seen.flows[0]
    # Volumes are constant, so no more can be wasted than comes in.
    seen.flows[WASTE] = min(inputs[system.chain[0].waste_at], inflow)
    seen.flows[EFFLUENT] = inflow - seen.flows[WASTE]
    seen.flows[RAS] = loops[0].flow

    forward = back = 0.0
    for i in range(len(tanks)):
        tank = tanks[i]
        per_volume = 1 / tank.volume
        tank.from_upstream = (forward + back) * per_volume
        # What is mixed back from the next tank flows forward again.
        mixed_out, back = back, inputs[tank.backflow_at] + inputs[tank.backflow_at + 1] * seen.flows[0]
        tank.from_downstream = back * per_volume
        tank.returned = tank.ras_share * loops[0].flow * per_volume
        forward += tank.ras_share * loops[0].flow
        for s in range(len(system.streams)):
            forward += system.shares[s, i] * seen.flows[s]
        for k in range(1, len(loops)):
            if loops[k].target == i:
                forward += loops[k].flow
        tank.outflow = (forward + mixed_out + back) * per_volume
        for k in range(1, len(loops)):
            if loops[k].source == i:
                forward -= loops[k].flow


@inner
def _set_temperature(system: System, celsius: float) -> None:
    chain = system.chain[0]
    chain.temperature = celsius
    for p in range(len(system.parameters)):
        parameter = system.parameters[p]
        system.corrected[p] = parameter.value
        if parameter.log_theta != 0:
            system.corrected[p] *= np.exp(parameter.log_theta * (celsius - parameter.reference_temperature))
    system.corrected[-1] = celsius
    for g in range(len(system.gases)):
        gas = system.gases[g]
        if gas.component != chain.oxygen:
            gas.saturation = chain.pressure * gases.saturation(gas, celsius)
        elif chain.oxygen_saturation > 0:
            gas.saturation = chain.oxygen_saturation
        else:
            gas.saturation = chain.pressure * gases.oxygen_saturation(celsius)
    chain.to_standard = diffusers.KLA_THETA ** (20 - celsius)
    for g in range(1, len(system.gases)):  # oxygen's kLa is what the water receives, so it allows for depletion already
        gas = system.gases[g]
        volatility = gases.volatility(gas, celsius)
        for i in range(len(system.tanks)):
            if system.tanks[i].air_per_kla > 0:
                air = system.tanks[i].air_per_kla * chain.to_standard
                system.kla_ratios[i, g] = diffusers.bubble_kla(gas.kla_ratio, air, volatility)
