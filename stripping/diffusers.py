"""Diffused air: the kLa that an airflow gives, what its bubbles can carry, and the energy to blow it.

Airflows are in m3/d of dry air at 20 °C and one atmosphere.
"""

import numpy as np

from stripping.gases import ATMOSPHERE, GAS_CONSTANT, O2, ZERO_CELSIUS, Values, oxygen_saturation

KLA_THETA = 1.024
MOLES_IN_AIR = ATMOSPHERE / (GAS_CONSTANT * (ZERO_CELSIUS + 20))  # mol/m3
_WATER_WEIGHT = 9790.0  # Pa for each m of depth
_PIPE_LOSS = 7000.0  # Pa over pipes, valves and diffusers; assumed
_ADIABATIC = 0.2857  # (k − 1)/k of air


def kla_from_airflow(airflow: Values, volume: float, efficiency: float, alpha: float, celsius: float = 20.0) -> Values:
    """Oxygen's kLa in process water, 1/d, in a tank of `volume` (m3).

    `efficiency` is the share of the air's oxygen that clean water without oxygen takes up at 20 °C (the SOTE), and
    `alpha` is the kLa in process water over that in clean water.
    """
    supplied = airflow * MOLES_IN_AIR * O2.share_of_air * O2.grams_per_mole
    return alpha * KLA_THETA ** (celsius - 20) * efficiency * supplied / (volume * oxygen_saturation(20.0))


def bubble_kla(kla: Values, air_per_volume: Values, volatility: Values) -> Values:
    """The coefficient (1/d) at which bubbles strip a gas, given that they approach saturation as they rise.

    `kla` is the gas's own (1/d), `air_per_volume` the airflow over the tank's volume (1/d), and `volatility` the gas's
    concentration in air over that in water, at equilibrium.
    """
    capacity = air_per_volume * volatility
    return -capacity * np.expm1(-kla / np.maximum(capacity, 1e-300))


def pressure_at(elevation: float) -> float:
    """Air pressure over that at sea level, at `elevation` (m) in the standard atmosphere."""
    return float((1 - 2.25577e-5 * elevation) ** 5.25588)


def blower_energy(airflow: Values, depth: Values, efficiency: float, elevation: float = 0.0) -> Values:
    """kWh/d to compress the air adiabatically from 20 °C to `depth` (m), at a wire-to-air `efficiency`."""
    ratio = 1 + (_WATER_WEIGHT * depth + _PIPE_LOSS) / (ATMOSPHERE * pressure_at(elevation))
    return airflow * ATMOSPHERE * (ratio**_ADIABATIC - 1) / (_ADIABATIC * efficiency * 3.6e6)
