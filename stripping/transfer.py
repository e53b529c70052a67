"""How fast a gas crosses between water and air."""

import numpy as np

from stripping.gases import O2, Gas, Values

SURFACE_KLA = 2.0  # 1/d for oxygen, through the surface of an unaerated tank


def gas_kla(gas: Gas, oxygen_kla: Values) -> Values:
    """The gas's transfer coefficient from `oxygen_kla` (both 1/d), by penetration theory."""
    return oxygen_kla * np.sqrt(gas.diffusivity / O2.diffusivity)


def stripping_rate(kla: Values, concentration: Values, saturation: Values) -> Values:
    """What leaves the water, g/m3/d, from the gas's own `kla` (1/d), its `concentration` and `saturation` (g/m3)."""
    return kla * (concentration - saturation)
