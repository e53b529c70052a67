"""The arrays that the compiled code works on. Compiled code allocates nothing: `network.assembly` makes them.

A field named `*_at` is the index of a signal in `inputs`. `network.state` lays out the state.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

from tanks_in_series.native.records import Array

NONE = -1  # an index that points nowhere
TANK, OTHER = range(2)  # the kind of a unit
PADDING, POSITIVE, SIGNED, POPULATION, RIPPLING = range(5)  # what an entry of the state is
EFFLUENT, WASTE, RAS = range(-3, 0)  # their rows in the observed `flows` and `loads`, after those of the streams


@dataclass(kw_only=True, slots=True)
class Settings:
    components: int
    width: int  # of a row of concentrations, with its padding
    processes: int
    unknowns: int  # the last of those, which only report a value
    has_levels: bool  # whether any tank's volume changes
    stored: int  # entries of the state that are integrated; those after them are derived from these
    states: int  # the same without padding
    oxygen: int  # its column
    heat: int  # the column of the temperature, or NONE if the water does not carry its own
    rates_kernel: int
    slopes_kernel: int
    conditions_at: int
    temperature_at: int
    waste_at: int
    oxygen_saturation: float  # g/m3, or 0 to follow the temperature
    rated_affinity: float  # water's for oxygen at the temperature at which that holds, or 0 if it holds at any
    pressure: float  # atmospheres
    surface_kla: float  # 1/d
    temperature: float = -math.inf  # °C, at which the parameters were last corrected
    to_standard: float = 1.0  # a kLa at 20 °C over that at this temperature
    level_below_zero: bool = False  # see `units.tank.tank_slopes`
    damped: bool = False  # whether ripples, as between a settler's layers, are damped and not followed


@dataclass(kw_only=True, slots=True)
class Routines:
    """The addresses that `routines` calls."""

    set_time: int = 0
    derivative: int = 0
    observe: int = 0
    linearise: int = 0
    factor: int = 0
    solve: int = 0


@dataclass(kw_only=True, slots=True)
class Node:
    """A unit's row in the table of units. A tank's own row of the state is its inlet and its outlet."""

    kind: int
    record: int  # a tank's number, or else the byte of `System.constants` at which its record starts
    first: int  # where its variables start in the state
    inlet: int  # where the concentrations that enter it are in the state, or NONE
    outlet: int  # the same for those that leave; without water, where its output is
    underflow: int  # the same for a second outlet, or NONE
    first_edge: int  # what enters: streams, then forward edges, then backward ones
    first_forward: int
    first_backward: int
    end_edge: int
    first_variable: int
    end_variable: int
    flows: int  # where its outflow, then its underflow, is in `System.flows`
    reports: int  # where they start in the observed `stock`
    returned_to: bool  # whether it is no tank, and takes water from a later unit that is none either
    rates: int = 0  # the addresses of its compiled functions
    slopes: int = 0
    stock: int = 0
    inflow_rate: float = 0.0  # m3/d; not for a tank
    outflow_rate: float = 0.0  # m3/d; for a tank, over its volume (1/d)
    underflow_rate: float = 0.0  # m3/d


@dataclass(slots=True)
class Inflow:
    """Water from the row `source` of the state, or for a stream, of the inputs. Its flow has the same index."""

    source: int
    port: int  # of the row's first entry, or NONE if the sweep reaches the source first


@dataclass(slots=True)
class Meter:
    """Water from the row `source` of the state that counts as EFFLUENT, WASTE or RAS, or in a named meter, from 0."""

    stream: int
    source: int
    flow: int  # its index in `System.flows`


@dataclass(slots=True)
class Draw:
    """A flow that a unit sets: the entry `factor` of the state times the flow `inflow`. Either may be NONE, for 1."""

    factor: int
    inflow: int


@dataclass(slots=True)
class Feed:
    flow_at: int
    concentrations_at: int


@dataclass(slots=True)
class Pump:
    fixed_at: int
    ratio_at: int


@dataclass(kw_only=True, slots=True)
class ComponentRecord:
    particulate: bool
    signed: bool
    solids: float  # g of suspended solids in a unit of it


@dataclass(kw_only=True, slots=True)
class GasRecord:
    """As `stripping.Gas`."""

    component: int
    diffusivity: float
    solubility: float
    solubility_slope: float
    share_of_air: float
    grams_per_mole: float
    kla_ratio: float  # its kLa over oxygen's
    saturates: bool  # whether bubbles approach saturation with it


@dataclass(slots=True)
class ParameterRecord:
    value: float
    log_theta: float
    reference_temperature: float  # °C


class System(NamedTuple):
    """A flowsheet, and what the last evaluation of its equations found."""

    settings: Array
    routines: Array
    units: Array  # of Node, in flow order
    edges: Array  # of Inflow
    meters: Array
    streams: Array  # of Feed
    pumps: Array
    draws: Array
    drivers: Array  # m3/d: the streams' flows, the waste flow, the pumps', then the draws'
    balance: Array  # (driver, flow): the water balance, solved
    flows: Array  # an edge's flow is over its tank's volume (1/d), or is its share of what enters another unit
    tanks: Array
    constants: Array  # the other units' records, as bytes
    tables: Array  # their further numbers
    switches: Array
    components: Array
    kinds: Array  # (state)
    watched: Array  # entries of the state that are observed beside the tanks
    gases: Array
    saturations: Array  # (tank, gas), g/m3; the first row serves all tanks unless the water carries its temperature
    kla_ratios: Array  # (tank, gas): the gas's coefficient over oxygen's
    stoichiometry: Array  # (process, width)
    parameters: Array
    corrected: Array  # the parameters at the present temperature, then the temperature
    pools: Array  # (tank, pool), kept as the next first guess
    times: Array  # knots, d; a jump is a knot given twice
    samples: Array  # (knot, varying input)
    varying: Array  # where each column of `samples` goes in `inputs`
    inputs: Array
    buffer: Array  # of which `Observed` holds the parts


class Observed(NamedTuple):
    """What a result is made from. `network.observation` gives it with names and units."""

    concentrations: Array  # (tank, width)
    loads: Array  # (stream, width)
    effluent: Array  # (width)
    metered_loads: Array  # (meter, width)
    stock: Array  # (width), and then what the units report
    watched: Array
    rates: Array  # (tank, process)
    transfer: Array  # (tank, gas)
    levels: Array  # (tank)
    kla: Array  # (tank)
    blown: Array  # (tank)
    running: Array  # (tank)
    missed: Array  # (2, tank)
    flows: Array  # (stream)
    metered_flows: Array  # (meter)
    temperature: Array  # (1)
