"""Gas properties and gas transfer. Units are g, m, days and °C unless a function says otherwise."""

from stripping.diffusers import blower_energy, bubble_kla, kla_from_airflow, pressure_at
from stripping.gases import GASES, N2, N2O, NO, O2, Gas, oxygen_saturation, saturation, solubility, volatility
from stripping.transfer import SURFACE_KLA, gas_kla, stripping_rate

__all__ = [
    "GASES",
    "N2",
    "N2O",
    "NO",
    "O2",
    "SURFACE_KLA",
    "Gas",
    "blower_energy",
    "bubble_kla",
    "gas_kla",
    "kla_from_airflow",
    "oxygen_saturation",
    "pressure_at",
    "saturation",
    "solubility",
    "stripping_rate",
    "volatility",
]
