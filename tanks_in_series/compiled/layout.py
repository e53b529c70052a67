"""The arrays that the compiled code works on.

`tanks_in_series.state` lays out the state. A field named `*_at` is the index of a signal in `inputs`.
"""

from typing import Any, NamedTuple

import numpy as np

Array = Any
Record = Any


def _record(whole: str, real: str = "") -> np.dtype[np.void]:
    return np.dtype([(name, np.int64) for name in whole.split()] + [(name, np.float64) for name in real.split()])


CHAIN = _record(
    "components width processes states oxygen rates_kernel slopes_kernel conditions_at temperature_at waste_at "
    "level_below_zero",
    "temperature oxygen_saturation pressure surface_kla to_standard",
)
TANK = _record(
    # `port` is that of the controller that sets the target, or 0. `backflow_at` is a fixed flow, then a ratio.
    "aeration target_at gate_at backflow_at port",
    # Flows are per volume, 1/d. `following` is 1 while the kLa is what its target asks, and not at a limit.
    "volume ras_share weight least_kla most_kla air_per_kla from_upstream from_downstream returned outflow following",
)
FIXED_KLA, HELD_OXYGEN = range(2)
STREAM = _record("flow_at concentrations_at")
# The first loop is the return sludge, whose source is the clarifier. Its flow is fixed + ratio × influent.
LOOP = _record("source target fixed_at ratio_at", "flow")
COMPONENT = _record("particulate signed layers_state", "solids")  # `layers_state` is 0 without a strand in a settler
CLARIFIER = _record(
    "layers feed_layer solids_state damped",
    "effluent_solids area thickness velocity most_velocity hindered flocculant unsettleable threshold",
)
CONTROLLER = _record(
    "measured state port outer_port setpoint_at output_at gate_at free", "gain integral_time tracking_time least most"
)
SWITCH = _record("measured gate_at", "low high")
PADDING, POSITIVE, SIGNED, POPULATION, SETTLING = range(5)  # what an entry of the state is
GAS = _record(
    "component",
    "diffusivity solubility solubility_slope share_of_air grams_per_mole kla_ratio saturation",
)
PARAMETER = _record("", "value log_theta reference_temperature")
SLOPE = _record("process component")
ENTRY = _record("port state", "value")
# `worst` is the entry of the state with the largest error. `switch` counts from 1: the last step ended on it.
CLOCK = _record("segment next_output steps rejected worst switch", "time step end rtol atol")

EFFLUENT, WASTE, RAS = range(-3, 0)  # their rows in `flows` and `loads`, after those of the streams


class System(NamedTuple):
    """A reactor, and what the last evaluation of its equations found."""

    chain: Array
    tanks: Array
    streams: Array
    shares: Array  # (stream, tank)
    loops: Array
    components: Array
    kinds: Array  # (state)
    clarifier: Array
    settling: Array  # the settler's fluxes and their slopes
    controllers: Array
    switches: Array
    gases: Array
    kla_ratios: Array  # (tank, gas): the gas's coefficient over oxygen's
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
    stock: Array  # (width), g in the settler
    layers: Array  # (layer), solids in the settler, g/m3
    rates: Array  # (tank, process)
    transfer: Array  # (tank, gas), into the water, g/m3/d
    kla: Array  # (tank), 1/d
    blown: Array  # (tank), the kLa referred to 20 °C while it is more than the surface gives, else 0
    running: Array  # (tank), 0 while a switch has the air off, else 1
    missed: Array  # (2, tank), 1 while the oxygen is below a set-point at the most kLa, and above it at the least
    flows: Array  # (stream), m3/d


class Linear(NamedTuple):
    """The Jacobian as J = chain + spread × gather, and the factors of (shift − J).

    `chain` is block-tridiagonal along the tanks, and then tridiagonal along each strand, which may depend on
    anything before it. Whatever runs against that order, such as a recycle or a controller, passes through ports:
    `gather` gives the ports from the state, and `spread` their effect on the derivative. Blocks are transposed.
    """

    counts: Array  # entries used in `gather`, `spread` and `couplings`
    slope_places: Array
    slopes: Array  # (tank, slope): rates differentiated by concentrations
    blocks: Array  # (tank, component, width)
    lower: Array  # (tank): the flow from upstream per volume, 1/d
    upper: Array  # (tank): the flow from downstream per volume, 1/d
    held: Array  # (tank, width): how more inflowing oxygen changes gas transfer, through the kLa that it saves
    strands: Array  # where each starts in the state, and where the last ends
    bands: Array  # (3, state): a strand's rate of change by the entry above, its own and the one below
    couplings: Array  # of a strand's entry, in `port`, to what lies before its strand
    gather: Array
    spread: Array
    inverses: Array  # of (shift − block)
    band_factors: Array
    responses: Array  # (port, state): (shift − chain)⁻¹ × spread
    closure: Array  # (port, padded port): (1 − gather × responses)⁻¹
    scratch: Array  # (2, the longer of a row and the ports)


GATHERED, SPREAD, COUPLED = range(3)
ABOVE, OWN, BELOW = range(3)
