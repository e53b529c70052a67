"""Each tank's kLa, and the gas that it moves."""

from typing import Any

import numpy as np
from numba.extending import register_jitable

from stripping import gases as properties
from stripping.diffusers import KLA_THETA
from tanks_in_series.arrays import NONE, Observed, System
from tanks_in_series.jacobian import Linear, spread
from tanks_in_series.native.jit import inner
from tanks_in_series.native.simd import Pointer, add_scaled, at, clear

# A held tank's oxygen returns to its set-point at this rate, 1/d (4 s). Once there, it stays exactly.
RECOVERY = 2e4
_MISS = 0.02  # g/m3 from a set-point
_LEAST_DEFICIT = 1e-6  # g/m3; keeps the kLa defined in water that is over-saturated
_PER_DEGREE = float(np.log(KLA_THETA))
_WARMER = 1e-4  # °C, for the slope of a saturation

for _formula in (
    properties.solubility,
    properties.saturation,
    properties.oxygen_saturation,
    properties.oxygen_affinity,
):
    register_jitable(error_model="numpy")(_formula)


@inner
def saturation(system: System, gas: Any, celsius: float) -> float:
    """g/m3, for a `GasRecord`."""
    settings = system.settings[0]
    if gas.component != settings.oxygen:
        return settings.pressure * properties.saturation(gas, celsius) if gas.share_of_air > 0 else 0.0
    if settings.oxygen_saturation <= 0:
        return settings.pressure * properties.oxygen_saturation(celsius)
    if settings.rated_affinity == 0:
        return settings.oxygen_saturation
    return settings.oxygen_saturation * properties.oxygen_affinity(celsius) / settings.rated_affinity


@inner
def _coefficient(system: System, tank: int, gas: int, kla: float) -> float:
    """1/d. Bubbles that saturate strip less, but never less than the surface would alone."""
    by_surface = min(kla, system.settings[0].surface_kla) * system.gases[gas].kla_ratio
    return max(kla * system.kla_ratios[tank, gas], by_surface)


@inner
def aerate(system: System, observed: Observed, state: Pointer, change: Pointer) -> None:
    """Add gas transfer to `change`, which must hold every other term already. Oxygen is the first gas."""
    settings, gases = system.settings[0], system.gases
    for i in range(len(system.tanks)):
        tank = system.tanks[i]
        water, own = at(state, i * settings.width), at(change, i * settings.width)
        celsius, to_standard, saturations = settings.temperature, settings.to_standard, at(system.saturations, 0)
        if settings.heat != NONE:
            celsius, saturations = water[settings.heat], at(system.saturations, i * len(gases))
            to_standard = np.exp(_PER_DEGREE * (20 - celsius))
            for g in range(len(gases)):
                saturations[g] = saturation(system, gases[g], celsius)
        if tank.rated_at != NONE:
            tank.warmed = np.exp(_PER_DEGREE * (celsius - system.inputs[tank.rated_at]))
        wanted = (
            tank.warmed
            * tank.weight
            * (state[tank.output] if tank.target_at == NONE else system.inputs[tank.target_at])
        )
        shortfall = 0.0
        if tank.holds_oxygen:
            shortfall = wanted - water[settings.oxygen]
            demand = RECOVERY * shortfall - own[settings.oxygen]
            wanted = demand / max(saturations[0] - water[settings.oxygen], _LEAST_DEFICIT)
        running = system.inputs[tank.gate_at] > 0.5
        kla = min(max(wanted, tank.least_kla), tank.most_kla) if running else settings.surface_kla
        tank.following = running and kla == wanted
        observed.kla[i], observed.running[i] = kla, running
        observed.missed[0, i] = running and wanted > kla and shortfall > _MISS
        observed.missed[1, i] = running and wanted < kla and shortfall < -_MISS
        observed.blown[i] = kla * to_standard if kla > settings.surface_kla else 0.0
        for g in range(len(gases)):
            gas = gases[g]
            observed.transfer[i, g] = _coefficient(system, i, g, kla) * (saturations[g] - water[gas.component])
            own[gas.component] += observed.transfer[i, g]


@inner
def aeration_slopes(system: System, observed: Observed, linear: Linear, state: Pointer) -> None:
    """Add gas transfer to the blocks, which must hold every other term already."""
    settings, gases = system.settings[0], system.gases
    width, oxygen, heat = settings.width, settings.oxygen, settings.heat
    for i in range(len(system.tanks)):
        tank, kla = system.tanks[i], observed.kla[i]
        water, saved = at(state, i * width), at(linear.saved_air, i * width)
        block = at(linear.blocks, i * settings.components * width)
        saturations = at(system.saturations, 0 if heat == NONE else i * len(gases))
        holding = tank.following and tank.holds_oxygen
        deficit = max(saturations[0] - water[oxygen], _LEAST_DEFICIT) if holding else 1.0
        clear(saved, width)
        for g in range(len(gases) if tank.following else 0):
            gas, ratio = gases[g], system.kla_ratios[i, g]
            if kla * ratio < min(kla, settings.surface_kla) * gas.kla_ratio:
                ratio = gas.kla_ratio if kla < settings.surface_kla else 0.0
            by_kla = ratio * (saturations[g] - water[gas.component])
            saved[gas.component] = -by_kla / deficit if holding else 0.0
            if heat != NONE and tank.rated_at != NONE:
                block[heat * width + gas.component] += by_kla * kla * _PER_DEGREE
            if tank.port != NONE:
                by_target = by_kla * (RECOVERY / deficit if holding else tank.warmed)
                spread(linear, i * width + gas.component, tank.port, tank.weight * by_target)
        for g in range(0 if heat == NONE else len(gases)):
            by_heat = (saturation(system, gases[g], water[heat] + _WARMER) - saturations[g]) / _WARMER
            block[heat * width + gases[g].component] += _coefficient(system, i, g, kla) * by_heat
        if holding:
            block[oxygen * width + oxygen] += RECOVERY - kla
            for c in range(settings.components):
                add_scaled(at(block, c * width), block[c * width + oxygen], saved, width)
            block[oxygen * width + oxygen] -= RECOVERY - kla
        for g in range(len(gases)):
            block[gases[g].component * (width + 1)] -= _coefficient(system, i, g, kla)
