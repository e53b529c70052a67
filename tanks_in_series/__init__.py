"""Mixed tanks and other units, joined by flows, with any Gujer matrix in them. Units are g, m and days.

Describe a `Flowsheet` and give it to a `Solver`. These names, `model` and `signals` are all that a user needs.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from tanks_in_series.errors import ModelError as ModelError
    from tanks_in_series.errors import SolverError as SolverError
    from tanks_in_series.errors import UnreachableSludgeAge as UnreachableSludgeAge
    from tanks_in_series.model.gujer import Model as Model
    from tanks_in_series.model.kinetics import Tracing as Tracing
    from tanks_in_series.network.flowsheet import Edge as Edge
    from tanks_in_series.network.flowsheet import Flowsheet as Flowsheet
    from tanks_in_series.network.flowsheet import Pumping as Pumping
    from tanks_in_series.network.flowsheet import Stream as Stream
    from tanks_in_series.network.flowsheet import sludge_edges as sludge_edges
    from tanks_in_series.network.observation import Flow as Flow
    from tanks_in_series.network.observation import Observation as Observation
    from tanks_in_series.signals import Series as Series
    from tanks_in_series.solvers.dynamic import RTOL as RTOL
    from tanks_in_series.solvers.dynamic import Progress as Progress
    from tanks_in_series.solvers.solver import METHODS as METHODS
    from tanks_in_series.solvers.solver import Repeating as Repeating
    from tanks_in_series.solvers.solver import Solver as Solver
    from tanks_in_series.solvers.solver import State as State
    from tanks_in_series.solvers.solver import Steady as Steady
    from tanks_in_series.solvers.solver import Stretch as Stretch
    from tanks_in_series.units.clarifier import IdealClarifier as IdealClarifier
    from tanks_in_series.units.controller import Controller as Controller
    from tanks_in_series.units.digester import Digester as Digester
    from tanks_in_series.units.junction import Junction as Junction
    from tanks_in_series.units.primary import PrimaryClarifier as PrimaryClarifier
    from tanks_in_series.units.settler import Settler as Settler
    from tanks_in_series.units.storage import StorageTank as StorageTank
    from tanks_in_series.units.switches import Thermostat as Thermostat
    from tanks_in_series.units.switches import Timer as Timer
    from tanks_in_series.units.tank import FixedKla as FixedKla
    from tanks_in_series.units.tank import HeldOxygen as HeldOxygen
    from tanks_in_series.units.tank import Tank as Tank
    from tanks_in_series.units.thickener import Dewatering as Dewatering
    from tanks_in_series.units.thickener import Thickener as Thickener
    from tanks_in_series.units.unit import Output as Output
    from tanks_in_series.units.unit import Unit as Unit

# Imported on first use, so that reading a model or a log does not wait for Numba.
_HOMES = {
    "errors": "ModelError SolverError UnreachableSludgeAge",
    "model.gujer": "Model",
    "model.kinetics": "Tracing",
    "network.flowsheet": "Edge Flowsheet Pumping Stream sludge_edges",
    "network.observation": "Flow Observation",
    "signals": "Series",
    "solvers.dynamic": "RTOL Progress",
    "solvers.solver": "METHODS Repeating Solver State Steady Stretch",
    "units.clarifier": "IdealClarifier",
    "units.controller": "Controller",
    "units.digester": "Digester",
    "units.junction": "Junction",
    "units.primary": "PrimaryClarifier",
    "units.settler": "Settler",
    "units.storage": "StorageTank",
    "units.switches": "Thermostat Timer",
    "units.tank": "FixedKla HeldOxygen Tank",
    "units.thickener": "Dewatering Thickener",
    "units.unit": "Output Unit",
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names.split():
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
