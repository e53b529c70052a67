"""The Jacobian as one sparse matrix, for SciPy and for tests."""

import numpy as np
from scipy import sparse

from tanks_in_series.arrays import NONE, TANK
from tanks_in_series.jacobian import ABOVE, BELOW, OWN
from tanks_in_series.network.equations import Equations
from tanks_in_series.signals import Floats


def sparse_jacobian(
    equations: Equations, time: float, state: Floats, *, level_below_zero: bool = False
) -> sparse.csc_array:
    """The derivative differentiated by the active entries of the state."""
    equations.system.settings["level_below_zero"] = level_below_zero
    equations.derivative(time, state, linearise=True)
    equations.system.settings["level_below_zero"] = False
    layout, total = equations.layout, _with_derived_entries(equations)
    stored, derived = total[layout.active], total[layout.stored :]
    result, through = stored[:, layout.active], derived[:, layout.active]
    while through.nnz:  # each derived entry depends only on those before it, so this ends
        result += stored[:, layout.stored :] @ through
        through = derived[:, layout.stored :] @ through
    return result.tocsc()


def _with_derived_entries(equations: Equations) -> sparse.csr_array:
    system, linear, layout = equations.system, equations.linear, equations.layout
    width, columns = layout.width, np.arange(len(layout.components))
    tank, column, row = np.nonzero(linear.blocks)
    terms = [(tank * width + row, tank * width + column, linear.blocks[tank, column, row])]
    for band, offset in ((ABOVE, -1), (OWN, 0), (BELOW, 1)):
        (row,) = np.nonzero(linear.bands[band])
        terms.append((row, row + offset, linear.bands[band, row]))
    for first, count in linear.variables[["first_entry", "count"]].tolist():
        entries = linear.entries[first : first + count]
        terms.append((entries["row"], entries["column"], entries["value"]))
    for first, end, block, stride in linear.variables[["first", "end", "block", "width"]].tolist():
        if block != NONE:
            values = linear.dense[0, block : block + (end - first) * stride].reshape(-1, stride)
            column, row = np.nonzero(values)
            terms.append((first + row, first + column, values[column, row]))
    spread = linear.spread[: linear.status["spread"][0]]
    terms.append((spread["row"], linear.ports[spread["column"]], spread["value"]))
    oxygen, edges = np.full_like(columns, system.settings["oxygen"][0]), system.edges.tolist()
    for kind, number, inlet, first, end in system.units[
        ["kind", "record", "inlet", "first_forward", "end_edge"]
    ].tolist():
        for (source, port), flow in zip(edges[first:end], linear.flows[first:end], strict=True):
            if port == NONE:
                terms.append((inlet + columns, source + columns, np.full(len(columns), flow)))
                if kind == TANK:
                    terms.append((inlet + columns, source + oxygen, flow * linear.saved_air[number, columns]))
    row, column, value = map(np.concatenate, zip(*terms, strict=True))
    total = sparse.csr_array((value, (row, column)), (layout.size, layout.size))
    total.eliminate_zeros()
    return total
