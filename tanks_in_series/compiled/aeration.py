"""Each tank's kLa, and the gas that it moves."""

from tanks_in_series.compiled.cache import inner
from tanks_in_series.compiled.lanes import Pointer, add_scaled, at, clear
from tanks_in_series.compiled.layout import HELD_OXYGEN, Linear, Observed, System

# A held tank's oxygen returns to its set-point at this rate, 1/d (4 s). Once there, it stays exactly.
RECOVERY = 2e4
_LEAST_DEFICIT = 1e-6  # g/m3; keeps the kLa defined in water that is over-saturated


@inner
def aerate(system: System, seen: Observed, state: Pointer, change: Pointer) -> None:
    """Add gas transfer to `change`, which must hold every other term already. Oxygen is the first gas."""
    chain, gases = system.chain[0], system.gases
    for i in range(len(system.tanks)):
        tank = system.tanks[i]
        water, own = at(state, i * chain.width), at(change, i * chain.width)
        kla = system.inputs[tank.target_at]
        if tank.aeration == HELD_OXYGEN:
            demand = RECOVERY * (system.inputs[tank.target_at] - water[chain.oxygen]) - own[chain.oxygen]
            wanted = demand / max(gases[0].saturation - water[chain.oxygen], _LEAST_DEFICIT)
            kla = min(max(wanted, tank.least_kla), tank.most_kla)
            tank.following = kla == wanted
        seen.kla[i] = kla
        for g in range(len(gases)):
            gas = gases[g]
            seen.transfer[i, g] = kla * gas.kla_ratio * (gas.saturation - water[gas.component])
            own[gas.component] += seen.transfer[i, g]


@inner
def linearise_aeration(system: System, seen: Observed, linear: Linear, state: Pointer) -> None:
    """Add gas transfer to the blocks, which must hold every other term already."""
    chain, gases = system.chain[0], system.gases
    width, oxygen = chain.width, chain.oxygen
    for i in range(len(system.tanks)):
        water, held = at(state, i * width), at(linear.held, i * width)
        block = at(linear.blocks, i * chain.components * width)
        clear(held, width)
        if system.tanks[i].following:
            deficit = max(gases[0].saturation - water[oxygen], _LEAST_DEFICIT)
            for g in range(len(gases)):
                gas = gases[g]
                held[gas.component] = -gas.kla_ratio * (gas.saturation - water[gas.component]) / deficit
            block[oxygen * width + oxygen] += RECOVERY - seen.kla[i]
            for c in range(chain.components):
                add_scaled(at(block, c * width), block[c * width + oxygen], held, width)
            block[oxygen * width + oxygen] -= RECOVERY - seen.kla[i]
        for g in range(len(gases)):
            block[gases[g].component * (width + 1)] -= seen.kla[i] * gases[g].kla_ratio
