"""The living components of a state: their seeding, their washout, and whether they could grow back."""

import numpy as np

from tanks_in_series.arrays import POPULATION
from tanks_in_series.network.equations import Equations
from tanks_in_series.signals import Floats, mean

WASHED_OUT = 1e-3  # g/m3
SCARCE = 0.1  # of a population's seed


def seeds(equations: Equations) -> dict[int, float]:
    """What each population is seeded with (g/m3), by its column."""
    return {column: one.seed for column, one in enumerate(equations.flowsheet.model.components.values()) if one.seed}


def seeded(equations: Equations) -> Floats:
    """Tanks of sludge from a working plant, in dilute influent."""
    influent, components = equations.flowsheet.streams[0], equations.flowsheet.model.components
    fed = {name: mean(one, *equations.period, influent.flow) for name, one in influent.concentrations.items()}
    row = [one.seed or fed.get(name, 0.0) * (1.0 if one.particulate else 0.1) for name, one in components.items()]
    return equations.state_from(np.array(row))


def washed_out(equations: Equations, state: Floats) -> set[int]:
    """The columns of the populations that no tank holds."""
    most = equations.layout.in_tanks(state).max(axis=0)
    return {column for column in seeds(equations) if most[column] < WASHED_OUT}


def is_lost_elsewhere(equations: Equations, state: Floats) -> bool:
    """Whether a unit with a biology of its own, such as a digester, has lost a population."""
    beyond = slice(len(equations.layout.tanks) * equations.layout.width, None)
    return bool((state[beyond][equations.layout.kinds[beyond] == POPULATION] < WASHED_OUT).any())


def is_scarce(equations: Equations, state: Floats) -> bool:
    """Whether some population is far below its seed in every tank. Such a plant may have a second steady state."""
    most = equations.layout.in_tanks(state).max(axis=0)
    is_few = any(most[column] < SCARCE * seed for column, seed in seeds(equations).items())
    return is_few or is_lost_elsewhere(equations, state)


def could_grow(equations: Equations, state: Floats, column: int) -> bool:
    """A trace of the population dies out exactly when a steady trickle of it gives a positive steady state."""
    from tanks_in_series.network.sparse import sparse_jacobian  # SciPy is slow to import, and seldom needed

    count = len(equations.layout.components)
    own = slice(column, len(equations.volumes) * count, count)
    spread = sparse_jacobian(equations, 0.0, state)[own, own].toarray()
    try:
        return bool(np.linalg.solve(-spread, np.ones(len(spread))).min() < 0)
    except np.linalg.LinAlgError:
        return False
