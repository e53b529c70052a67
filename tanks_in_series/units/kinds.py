"""Each kind of unit's functions, compiled on their own, so that a plant waits only for the kinds that it has."""

from typing import Any

import numba

from tanks_in_series.arrays import Node, System
from tanks_in_series.jacobian import Linear
from tanks_in_series.native.jit import callback
from tanks_in_series.native.records import record_reader
from tanks_in_series.native.references import reference_type
from tanks_in_series.native.simd import DOUBLES, Pointer
from tanks_in_series.units.unit import Unit

FUNCTIONS = ("rates", "slopes", "stock")
_compiled: dict[Any, dict[str, Any]] = {}
_function: Any = None  # each copy of `_call` has its own of these two
_read: Any = None


def _call(unit: Node, system: System, state: Pointer, result: Any) -> None:
    _function(_read(system.constants, unit.record), unit, system, state, result)


def addresses(kind: type[Unit], system: System, linear: Linear) -> tuple[int, ...]:
    """Of the kind's FUNCTIONS, each of which takes (node, system, state, result). One that it lacks has 0."""
    if kind.rates not in _compiled:
        leading = numba.from_dtype(system.units.dtype), reference_type(system), DOUBLES
        family, read = kind.rates.py_func.__module__.rpartition(".")[2], record_reader(kind.record_type or kind)
        _compiled[kind.rates] = {
            name: callback(
                _call,
                f"{family}_{name}",
                f"the {kind.label}",
                numba.void(*leading, reference_type(linear) if name == "slopes" else DOUBLES),
                _function=function,
                _read=read,
            )
            for name in FUNCTIONS
            if (function := getattr(kind, name))
        }
    found = _compiled[kind.rates]
    return tuple(found[name].address if name in found else 0 for name in FUNCTIONS)
