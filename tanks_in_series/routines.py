"""The large parts of a step, as compiled code calls them. Each is compiled once, apart, and reached by its address.

Numba would otherwise build their machine code again for every caller. `network.balances`, `network.conditions` and
`solvers.linear` hold the functions of the same names.
"""

from tanks_in_series.arrays import Observed, System
from tanks_in_series.jacobian import Linear
from tanks_in_series.native.jit import inner
from tanks_in_series.native.simd import Pointer, call_kernel


@inner
def set_time(system: System, segment: int, time: float) -> None:
    call_kernel(system.routines[0].set_time, (system, segment, time))


@inner
def derivative(system: System, observed: Observed, state: Pointer, change: Pointer) -> None:
    call_kernel(system.routines[0].derivative, (system, observed, state, change))


@inner
def observe(system: System, observed: Observed, segment: int, time: float, state: Pointer, change: Pointer) -> None:
    call_kernel(system.routines[0].observe, (system, observed, segment, time, state, change))


@inner
def linearise(system: System, observed: Observed, linear: Linear, state: Pointer) -> None:
    call_kernel(system.routines[0].linearise, (system, observed, linear, state))


@inner
def factor(system: System, linear: Linear, shift: float) -> None:
    call_kernel(system.routines[0].factor, (system, linear, shift))


@inner
def solve(system: System, linear: Linear, vector: Pointer) -> None:
    call_kernel(system.routines[0].solve, (system, linear, vector))
