"""Mixed tanks in series, with any Gujer matrix in them. Arrays in and out; units are g, m and days.

Describe a `Reactor`, then solve it with `steady.steady_state`, `dynamic.integrate` or their twins in `reference`.
Those modules import Numba, so they are not imported here.
"""

from tanks_in_series.equipment import (
    Controller,
    FixedKla,
    HeldOxygen,
    IdealClarifier,
    Output,
    Settler,
    Thermostat,
    Timer,
)
from tanks_in_series.errors import ModelError, SolverError
from tanks_in_series.model.gujer import Model
from tanks_in_series.reactor import Pumping, Reactor, Recycle, Stream, Tank, Tracing
from tanks_in_series.signals import Series

__all__ = [
    "Controller",
    "FixedKla",
    "HeldOxygen",
    "IdealClarifier",
    "Model",
    "ModelError",
    "Output",
    "Pumping",
    "Reactor",
    "Recycle",
    "Series",
    "Settler",
    "SolverError",
    "Stream",
    "Tank",
    "Thermostat",
    "Timer",
    "Tracing",
]
