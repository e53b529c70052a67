"""Properties of the gases that cross the water's surface.

The formulas here and in `transfer` are plain arithmetic that takes numbers or arrays, and that Numba can compile.
"""

from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

Values = TypeVar("Values", float, NDArray[np.float64])

ATMOSPHERE = 101325.0  # Pa
GAS_CONSTANT = 8.314462618  # J/mol/K
ZERO_CELSIUS = 273.15  # K


class Gas(NamedTuple):
    """A gas. The nitrogen gases are weighed as their nitrogen, and CO2 as its carbon."""

    diffusivity: float
    """In water, m2/s."""
    solubility: float
    """Henry's solubility at 25 °C, mol/m3/Pa."""
    solubility_slope: float
    """d ln(solubility) / d(1/T), K."""
    share_of_air: float
    """Its share of dry air, mol/mol."""
    grams_per_mole: float
    """The mass of one mole, as it is weighed here."""


# docs/theory/equations.md gives the sources. Oxygen's saturation comes from `oxygen_saturation`, which is more exact.
O2 = Gas(2.12e-9, 1.3e-5, 1500.0, 0.2095, 32.0)
N2O = Gas(1.77e-9, 2.4e-4, 2600.0, 335e-9, 28.0)
NO = Gas(2.2e-9, 1.9e-5, 1600.0, 0.0, 14.0)
N2 = Gas(1.86e-9, 6.4e-6, 1600.0, 0.781, 28.0)
CO2 = Gas(1.92e-9, 3.5e-4, 2334.0, 420e-6, 12.0)
GASES = {"O2": O2, "N2O": N2O, "NO": NO, "N2": N2, "CO2": CO2}


def solubility(gas: Gas, celsius: Values) -> Values:
    """Henry's solubility, mol/m3/Pa."""
    return gas.solubility * np.exp(gas.solubility_slope * (1 / (celsius + ZERO_CELSIUS) - 1 / 298.15))


def saturation(gas: Gas, celsius: Values) -> Values:
    """The concentration in equilibrium with air at one atmosphere, g/m3."""
    return solubility(gas, celsius) * gas.share_of_air * ATMOSPHERE * gas.grams_per_mole


def volatility(gas: Gas, celsius: Values) -> Values:
    """The concentration in gas over that in water, at equilibrium (no unit)."""
    return 1 / (solubility(gas, celsius) * GAS_CONSTANT * (celsius + ZERO_CELSIUS))


def oxygen_saturation(celsius: Values) -> Values:
    """Dissolved oxygen in fresh water under moist air at one atmosphere, g/m3 (Benson and Krause)."""
    x = 1 / (celsius + ZERO_CELSIUS)
    return np.exp(-139.34411 + x * (1.575701e5 + x * (-6.642308e7 + x * (1.2438e10 - x * 8.621949e11))))


def oxygen_affinity(celsius: Values) -> Values:
    """The mole fraction of oxygen in water under one atmosphere of it, by which the IWA benchmark scales saturation."""
    x = (celsius + ZERO_CELSIUS) / 100
    return np.exp(-66.7354 + 87.4755 / x + 24.4526 * np.log(x))
