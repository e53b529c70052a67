"""Where traced gas that is made in one tank leaves a steady plant.

A tagged pool is linear and acts on nothing else. Adding some of it to one tank therefore shows a column of its
Jacobian, and every way out, exactly, whatever the hydraulics and the stripping law.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tanks_in_series.arrays import EFFLUENT, WASTE
from tanks_in_series.network.equations import Equations
from tanks_in_series.signals import Floats

_PROBE = 2.0**20  # g/m3; any amount would do, and a large one drowns the round-off in the rest of the state
_NOISE = 1e-9  # 1/d


class Fate(NamedTuple):
    """Shares of the gas made in each tank, which is the first axis. Together they add up to 1."""

    emitted: Floats  # (made in, emitted from)
    consumed: Floats
    effluent: Floats
    waste: Floats


def fate(equations: Equations, steady: Floats, wasted: Sequence[str] = ()) -> Fate:
    """What becomes of the traced gas in the `steady` state. Sludge takes it by the meters `wasted`, if any."""
    layout, observed = equations.layout, equations.observed
    column, gas = len(equations.key.components), len(equations.key.gases)  # of the first tag
    volumes, made = equations.volumes, equations.system.stoichiometry[:, column]
    count, meters = len(volumes), [number for number, name in enumerate(equations.key.meters) if name in wasted]

    def observe(state: Floats) -> tuple[Floats, Floats]:
        change = equations.derivative(0.0, state)
        consumed = -volumes @ (observed.rates[:, : len(made)] @ made)
        waste = observed.metered_loads[meters, column].sum() if meters else observed.loads[WASTE, column]
        others = consumed, observed.loads[EFFLUENT, column], waste
        return change, np.append(-observed.transfer[:, gas] * volumes, others)

    state = steady.copy()
    base_change, base_exits = observe(state)
    # The list grows if the tag reaches a part of the state that is not a tank.
    entries = list(range(column, count * layout.width, layout.width))
    rows = {entry: row for row, entry in enumerate(entries)}
    slopes, exits = [], []
    for entry in entries:
        state[entry] += _PROBE
        change, leaving = observe(state)
        state[entry] = steady[entry]
        change -= base_change
        reached = np.flatnonzero(np.abs(change) > _NOISE * _PROBE).tolist()
        for new in (place for place in reached if place not in rows):
            rows[new] = len(entries)
            entries.append(new)
        slopes.append(([rows[place] for place in reached], change[reached]))
        exits.append(leaving - base_exits)
    observe(state)

    transposed = np.zeros((len(entries), len(entries)))
    for row, (places, values) in enumerate(slopes):
        transposed[row, places] = values
    shares = np.maximum(np.linalg.solve(-transposed, np.array(exits))[:count] / volumes[:, None], 0)
    return Fate(shares[:, :count], *shares[:, count:].T)
