"""The cycle that a seeded plant settles into, if its inputs repeat."""

from collections.abc import Callable

import numpy as np

from tanks_in_series.arrays import POPULATION
from tanks_in_series.network.equations import Equations
from tanks_in_series.signals import Floats
from tanks_in_series.solvers.dynamic import Trajectory
from tanks_in_series.solvers.populations import seeded

_MOST_BLOCKS = 150
_SETTLED, _SMALL = 3e-5, 1.0  # in a block, no concentration moves by this share of (itself + g/m3)
_GROWING = 1e-3  # nor does a population grow by this share, however small it is
_CYCLES_A_LEAP, _MOST_LEAPS, _MEMORY = 3, 25, 8
_LEAPING_BLOCKS = 8  # after these, only time is trusted
_REACH = 1.5  # a leap changes nothing by a larger factor


def settle_into_cycle(
    equations: Equations, cycle: float, block: float, integrate: Callable[..., Trajectory]
) -> tuple[Floats, bool]:
    """The state at day 0, and whether a run of `block` days, a whole number of cycles, brings it back to itself.

    Only such a run ends the search. Between two of them, the slow solids leap ahead.
    """

    def run(state: Floats, days: float) -> Floats:
        return integrate(equations, state, np.array([0.0, days])).state

    layout, state = equations.layout, seeded(equations)
    living = layout.kinds == POPULATION
    span = _CYCLES_A_LEAP * cycle
    for count in range(_MOST_BLOCKS):
        before, state = state, run(state, block)
        old, new = layout.in_tanks(before), layout.in_tanks(state)
        grows = state[living] > (1 + _GROWING) * before[living] + 1e-20
        if (abs(new - old) <= _SETTLED * (abs(new) + _SMALL)).all() and not grows.any():
            return state, True
        if count < _LEAPING_BLOCKS and block > span:
            state = _leap(equations, lambda start: run(start, span), state, _SETTLED * span / block)
    return state, False


def _leap(equations: Equations, run: Callable[[Floats], Floats], state: Floats, settled: float) -> Floats:
    """Anderson's acceleration of `run`. It follows the solids, since dissolved matter soon follows them."""
    layout = equations.layout
    is_solid = np.zeros(layout.size, bool)
    layout.in_tanks(is_solid)[:] = equations.system.components["particulate"]
    scale, living = abs(state[is_solid]) + _SMALL, layout.kinds[is_solid] == POPULATION
    reached: list[Floats] = []
    moves: list[Floats] = []
    for _ in range(_MOST_LEAPS):
        end = run(state)
        move = (end - state)[is_solid] / scale
        if abs(move).max(initial=0) < settled / 3:
            return end
        reached, moves = [*reached[-_MEMORY:], end], [*moves[-_MEMORY:], move]
        weights = np.linalg.lstsq(np.diff(moves, axis=0).T, move, rcond=1e-6)[0]
        ahead = end - weights @ np.diff(reached, axis=0)
        state = np.clip(ahead, *np.sort([end / _REACH, end * _REACH], axis=0))
        # Washout is a root too, and a leap would head for it from a population that is still multiplying.
        if (living & (move > 0) & (ahead[is_solid] < end[is_solid] / _REACH)).any():
            state, reached, moves = end, [], []
    return end
