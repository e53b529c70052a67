"""The tables of units and edges, which flowsheets share as long as only their air, loads or parameters differ."""

from functools import lru_cache

import numpy as np

from tanks_in_series.arrays import NONE, OTHER, TANK, Draw, Inflow, Meter, Node
from tanks_in_series.native.records import aligned, records
from tanks_in_series.native.simd import padded
from tanks_in_series.network.flows import WaterBalance
from tanks_in_series.network.flowsheet import Edge
from tanks_in_series.network.order import sweep_order
from tanks_in_series.network.state import StateLayout
from tanks_in_series.signals import Floats


class Piping:
    """It never changes once made. Assembly gives the `nodes` that are no tanks their records and functions.

    `feeds` has each stream's place among the inputs and its shares, and `driven` the pairs of (controller, tank).
    `storing` are the tanks whose level changes.
    The flows that `balance` gives are each edge's, then two for each unit, the meters', and last the
    inflows of the units that draw.
    """

    def __init__(
        self,
        layout: StateLayout,
        edges: tuple[Edge, ...],
        feeds: tuple[tuple[int, tuple[float, ...]], ...],
        volumes: tuple[float, ...],
        driven: tuple[tuple[int, int], ...],
        storing: tuple[int, ...],
    ) -> None:
        water = WaterBalance(
            [shape.outlets for shape in layout.shapes], edges, [shares for _, shares in feeds], storing
        )
        self.pumps, self.drivers = water.pumps, water.drivers
        self.order = order = sweep_order(layout, tuple(pipe for pipe in water.pipes if pipe.target >= 0), driven)
        self.from_previous, self.from_next = np.full((2, len(volumes)), NONE)  # by tank, as in its record
        count = len(water.fed) + sum(map(len, order.forward + order.backward))
        tank_of = {unit: tank for tank, unit in enumerate(layout.tanks)}
        nodes, inflows, flows = list[Node](), list[Inflow](), list[Floats]()
        for unit, place in enumerate(layout.places):
            first_edge, pipes = len(inflows), order.forward[unit] + order.backward[unit]
            for stream, (concentrations_at, _) in enumerate(feeds):
                if (stream, unit) in water.fed:
                    inflows.append(Inflow(concentrations_at, NONE))
                    flows.append(water.fed[stream, unit])
            first_forward = len(inflows)
            for pipe in pipes:
                if pipe in order.mixed_back:
                    self.from_next[tank_of[unit]] = len(inflows)
                elif pipe[::-1] in order.mixed_back:
                    self.from_previous[tank_of[unit]] = len(inflows)
                inflows.append(order.inflow(pipe))
                flows.append(water.pipes[pipe])
            nodes.append(
                Node(
                    kind=TANK if unit in tank_of else OTHER,
                    record=tank_of.get(unit, NONE),
                    first=place.first,
                    inlet=place.inlet,
                    outlet=place.outlet,
                    underflow=place.underflow,
                    first_edge=first_edge,
                    first_forward=first_forward,
                    first_backward=first_forward + len(order.forward[unit]),
                    end_edge=len(inflows),
                    first_variable=order.first_variables[unit],
                    end_variable=order.first_variables[unit + 1],
                    flows=count + 2 * unit,
                    reports=layout.width + sum(len(shape.reports) for shape in layout.shapes[:unit]),
                    returned_to=any(not {unit, pipe.source} & tank_of.keys() for pipe in order.backward[unit]),
                )
            )
        first_meter = count + 2 * len(nodes)
        meters = [Meter(kind, order.source_row(pipe), i) for i, (kind, pipe, _) in enumerate(water.meters, first_meter)]
        self.nodes, self.edges, self.meters = records(Node, nodes), records(Inflow, inflows), records(Meter, meters)
        draws = []
        for inflow, unit in enumerate(water.draws, first_meter + len(meters)):
            factor, how = layout.draws.get(unit, (NONE, "share"))
            draws.append(Draw(factor, inflow if how == "share" else NONE))
        self.draws = records(Draw, draws)

        metered = (flow for *_, flow in water.meters)
        weights = np.vstack([*flows, water.outlets.reshape(-1, water.drivers), *metered, *water.draws.values()])
        whole = weights.round()  # shares that add up to 1 must leave no trace of a pumped flow in the effluent
        weights = np.where(abs(weights - whole) < 1e-13, whole, weights)
        per = np.ones(len(nodes))
        per[layout.tanks] = volumes
        entering = self.nodes["end_edge"] - self.nodes["first_edge"]
        weights[:first_meter] /= np.concatenate([per.repeat(entering), per.repeat(2)])[:, None]
        self.balance = aligned(water.drivers, padded(len(weights)))
        self.balance[:, : len(weights)] = weights.T


piping_of = lru_cache(maxsize=16)(Piping)
