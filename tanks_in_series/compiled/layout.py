"""The arrays that the compiled code works on.

The state is one row of `width` doubles for each tank. A field named `*_at` is the index of a signal in `inputs`.
"""

from typing import Any, NamedTuple

import numpy as np

Array = Any
Record = Any


def _record(whole: str, real: str = "") -> np.dtype[np.void]:
    return np.dtype([(name, np.int64) for name in whole.split()] + [(name, np.float64) for name in real.split()])


CHAIN = _record(
    "components width processes oxygen rates_kernel slopes_kernel conditions_at temperature_at waste_at "
    "level_below_zero",
    "temperature oxygen_saturation",
)
TANK = _record(
    "aeration target_at",
    # Flows are per volume, 1/d. `following` is 1 while the kLa is the one that holds the oxygen set-point.
    "volume ras_share least_kla most_kla from_upstream returned outflow following",
)
FIXED_KLA, HELD_OXYGEN = range(2)
STREAM = _record("flow_at concentrations_at")
# The first loop is the return sludge, whose source is the clarifier. Its flow is fixed + ratio × influent.
LOOP = _record("source target fixed_at ratio_at", "flow")
COMPONENT = _record("particulate signed population")
GAS = _record(
    "component",
    "diffusivity solubility solubility_slope share_of_air grams_per_mole kla_ratio saturation",
)
PARAMETER = _record("", "value log_theta reference_temperature")
SLOPE = _record("process component")
ENTRY = _record("port state", "value")
CLOCK = _record("segment next_output steps rejected worst fresh", "time step end rtol atol")

EFFLUENT, WASTE, RAS = range(-3, 0)  # their rows in `flows` and `loads`, after those of the streams


class System(NamedTuple):
    """A reactor, and what the last evaluation of its equations found."""

    chain: Array
    tanks: Array
    streams: Array
    shares: Array  # (stream, tank)
    loops: Array
    components: Array
    gases: Array
    stoichiometry: Array  # (process, width)
    parameters: Array
    corrected: Array  # the parameters at the present temperature, then the temperature
    pools: Array  # (tank, pool), kept as the next first guess
    times: Array  # knots, d; a jump is a knot given twice
    samples: Array  # (knot, varying input)
    varying: Array  # where each column of `samples` goes in `inputs`
    inputs: Array
    underflow: Array
    observed: Array  # one buffer, of which `Observed` holds the parts


class Observed(NamedTuple):
    """What a result is made from. In Python the parts may have a leading time axis."""

    concentrations: Array  # (tank, width), g/m3
    loads: Array  # (stream, width), g/d
    effluent: Array  # (width), g/m3
    rates: Array  # (tank, process)
    transfer: Array  # (tank, gas), into the water, g/m3/d
    kla: Array  # (tank), 1/d
    flows: Array  # (stream), m3/d


class Linear(NamedTuple):
    """The Jacobian as J = chain + spread × gather, and the factors of (shift − J).

    `chain` is block-bidiagonal. Whatever runs against it, such as a recycle, passes through a few ports:
    `gather` gives the ports from the state, and `spread` their effect on the derivative. Blocks are transposed.
    """

    counts: Array  # ports, then entries used in `gather` and in `spread`
    slope_places: Array
    slopes: Array  # (tank, slope): rates differentiated by concentrations
    blocks: Array  # (tank, component, width)
    lower: Array  # (tank): the flow from upstream per volume, 1/d
    held: Array  # (tank, width): how more inflowing oxygen changes gas transfer, through the kLa that it saves
    gather: Array
    spread: Array
    inverses: Array  # of (shift − block)
    responses: Array  # (port, state): (shift − chain)⁻¹ × spread
    closure: Array  # (port, padded port): (1 − gather × responses)⁻¹
    scratch: Array  # (2, the longer of a row and the ports)


PORTS, GATHERED, SPREAD = range(3)
