"""How the Jacobian is kept, and how units add to it.

The state is solved for in one sweep along the units. A tank is a dense block. Any other unit has state variables with
an entry for each layer, which depends on its two neighbours and on anything that the sweep has passed, or a dense
block. What runs
against the flow, such as return sludge or a controller's output, passes through *ports*. `solvers.linear` closes them.
"""

from dataclasses import dataclass
from typing import NamedTuple

from tanks_in_series.arrays import NONE
from tanks_in_series.native.jit import inner
from tanks_in_series.native.records import Array

ABOVE, OWN, BELOW = range(3)
NO_FAULT, NO_ROOM, OUT_OF_ORDER = range(3)


@dataclass(kw_only=True, slots=True)
class VariableRecord:
    first: int  # in the state
    end: int
    derived: bool  # an outlet or an output, which follows at once from what lies before it
    needed: bool  # False for an outlet that only leaves the plant
    first_entry: int  # in `Linear.entries`
    room: int
    block: int  # where it starts in a row of `Linear.dense`, or NONE if its slopes are in the bands
    width: int  # of that block
    count: int = 0


@dataclass(slots=True)
class Entry:
    row: int
    column: int  # in `Linear.spread`, a port
    value: float


@dataclass(slots=True)
class PortSet:
    """The ports of one source, and the stretches of the state that they can move."""

    first: int
    count: int
    first_span: int
    end_span: int


@dataclass(slots=True)
class PortBlock:
    """Ports that are closed together. Of the later ones, only those from `coupled` on affect them or feel them."""

    first: int
    count: int
    width: int  # with padding
    coupled: int


@dataclass(slots=True)
class Status:
    spread: int = 0  # entries in use
    fault: int = NO_FAULT
    row: int = 0  # of the fault
    column: int = 0


class Linear(NamedTuple):
    """The Jacobian, and the factors of (shift − Jacobian). Blocks are transposed."""

    status: Array
    slope_places: Array  # (slope, 2): the process and the component
    slopes: Array  # (tank, slope): rates differentiated by concentrations
    blocks: Array  # (tank, component, width)
    flows: Array  # as `System.flows` were when the Jacobian was taken
    saved_air: Array  # (tank, width): how more inflowing oxygen changes gas transfer, through the kLa that it saves
    variables: Array
    variable_of: Array  # (state), or NONE
    rank: Array  # (state): when the sweep gets there
    bands: Array  # (3, state): a variable's rate of change by the entry above, its own and the one below
    dense: Array  # (2, any): the blocks of dense variables, and their inverses
    columns: Array  # (draw and one more, state): room for the slopes by the variables that set flows
    entries: Array  # of variables, by what lies before them
    ports: Array  # the entry of the state that each port stands for, or NONE for padding
    drawn_ports: Array  # those of the variables that set flows
    port_sets: Array
    port_blocks: Array
    reach: Array  # (port set and then everything, unit): 1 where the sweep has work
    spans: Array  # (span, 2): start and end in the state
    spread: Array  # of rates of change, by ports
    inverses: Array  # of (shift − block)
    band_factors: Array
    responses: Array  # (port, state): what the sweep makes of each port's spread
    closure: Array  # (port, port): the block factors of (1 − the responses at the ports)
    scratch: Array  # (2, the longest of a row, a dense block's and the ports)


@inner
def _refuse(linear: Linear, fault: int, row: int, column: int) -> None:
    status = linear.status[0]
    status.fault, status.row, status.column = fault, row, column


@inner
def add_slope(linear: Linear, row: int, column: int, value: float) -> None:
    """Add to the slope of a variable's rate of change, or of an outlet, by the state's entry `column`."""
    if not (0 <= row < len(linear.rank) and 0 <= column < len(linear.rank)) or linear.variable_of[row] < 0:
        return _refuse(linear, OUT_OF_ORDER, row, column)
    variable = linear.variables[linear.variable_of[row]]
    if linear.rank[column] < linear.rank[row]:
        if value != 0 and variable.needed:
            if variable.count == variable.room:
                return _refuse(linear, NO_ROOM, row, column)
            added = linear.entries[variable.first_entry + variable.count]
            added.row, added.column, added.value = row, column, value
            variable.count += 1
    elif linear.rank[column] == linear.rank[row] and variable.block != NONE:
        linear.dense[0, variable.block + (column - variable.first) * variable.width + row - variable.first] += value
    elif linear.rank[column] == linear.rank[row] and abs(column - row) <= 1 and not variable.derived:
        linear.bands[OWN + column - row, row] += value
    else:
        _refuse(linear, OUT_OF_ORDER, row, column)
    return None


@inner
def spread(linear: Linear, row: int, port: int, value: float) -> None:
    """Record the slope of a rate of change, or of an inlet, by a port."""
    status = linear.status[0]
    if status.spread == len(linear.spread):
        _refuse(linear, NO_ROOM, row, linear.ports[port])
    else:
        added = linear.spread[status.spread]
        added.row, added.column, added.value = row, port, value
        status.spread += 1
