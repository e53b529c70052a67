"""The water balance. Every flow is a sum of the streams' flows, the pumps', and those that units draw."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tanks_in_series.arrays import EFFLUENT, RAS, WASTE
from tanks_in_series.network.flowsheet import Edge, Pumping
from tanks_in_series.signals import Floats


class Pipe(NamedTuple):
    """All the edges from one outlet to one unit, or to the EFFLUENT or the WASTE."""

    source: int
    underflow: bool
    target: int


class WaterBalance:
    """Each flow as its weights on the drivers: the streams' flows, the waste flow, `pumps`, and then `draws`.

    `fed` is by (stream, unit), `outlets` by (unit, underflow), and `draws` gives the inflow of each unit that draws.
    `meters` count in EFFLUENT, WASTE or RAS, or by their number in `names`.
    """

    def __init__(
        self,
        outlets: Sequence[int],
        edges: Sequence[Edge],
        shares: Sequence[Sequence[float]],
        storing: Sequence[int] = (),
    ) -> None:
        """From each unit's number of `outlets`, and each stream's `shares` by unit. `storing` units keep the rest."""
        edges, streams = _with_implied(outlets, edges, storing), len(shares)
        self.pumps = list(dict.fromkeys(edge.flow for edge in edges if isinstance(edge.flow, Pumping)))
        drawing = sorted({edge.source for edge in edges if edge.flow == "drawn"})
        driver = {key: number for number, key in enumerate(["waste", *self.pumps, *drawing], streams)}
        self.names = meter_names(edges)
        metered: dict[tuple[int, Pipe], Floats] = {}
        self.drivers = streams + len(driver)
        one = np.eye(self.drivers)
        self.fed = {
            (number, unit): share * one[number]
            for number, own in enumerate(shares)
            for unit, share in enumerate(own)
            if share
        }
        self.pipes: dict[Pipe, Floats] = {}
        self.outlets = np.zeros((len(outlets), 2, self.drivers))
        left = np.zeros((len(outlets), self.drivers))
        for (_, unit), flow in self.fed.items():
            left[unit] += flow
        entering = left.copy()

        # The rest runs only forwards, so each unit's is known once the units before it have passed theirs on.
        pumped = [edge for edge in edges if edge.flow != "rest"]
        for edge in pumped + sorted((edge for edge in edges if edge.flow == "rest"), key=lambda edge: edge.source):
            key = edge.source if edge.flow == "drawn" else edge.flow
            flow = edge.share * (left[edge.source] if key == "rest" else one[driver[key]])
            if edge.flow != "rest":
                left[edge.source] -= flow
            if edge.target is not None:
                left[edge.target] += flow
                entering[edge.target] += flow
            leaves_as = WASTE if edge.underflow or edge.flow == "waste" else EFFLUENT
            pipe = Pipe(edge.source, edge.underflow, leaves_as if edge.target is None else edge.target)
            self.pipes[pipe] = self.pipes[pipe] + flow if pipe in self.pipes else flow
            self.outlets[edge.source, int(edge.underflow)] += flow
            counts = [self.names.index(name) for name in edge.meters]
            if edge.flow == "waste" or (not counts and (edge.target is None or edge.underflow)):
                counts.append(WASTE if edge.flow == "waste" else min(pipe.target, RAS))
            for meter in counts:
                metered[meter, pipe] = metered.get((meter, pipe), 0.0) + flow
        self.meters = [(meter, pipe, flow) for (meter, pipe), flow in metered.items()]
        self.draws = {unit: entering[unit] for unit in drawing}


def meter_names(edges: Sequence[Edge]) -> list[str]:
    """The meters that the edges name, in order."""
    return list(dict.fromkeys(name for edge in edges for name in edge.meters))


def _with_implied(outlets: Sequence[int], edges: Sequence[Edge], storing: Sequence[int]) -> list[Edge]:
    """The edges, checked, and one for each unit whose rest goes on to the next. A drawn outlet leaves no rest."""
    wet = [number for number, count in enumerate(outlets) if count]
    known, shares = {None, *wet}, defaultdict[int, float](float)
    for edge in edges:
        if not {edge.source, edge.target} <= known or edge.underflow >= outlets[edge.source]:
            raise ValueError(f"{edge} names a unit or an outlet that holds no water.")
        if edge.flow == "rest":
            if edge.target is not None and edge.target <= edge.source:
                raise ValueError(f"{edge} runs backwards, so it must be pumped.")
            shares[edge.source] += edge.share
    for source, total in shares.items():
        if abs(total - 1) > 1e-9:
            raise ValueError(f"The shares of the rest that leaves unit {source} add up to {total:g}, not 1.")
    served = {*shares, *storing, *(edge.source for edge in edges if edge.flow == "drawn" and not edge.underflow)}
    following = zip(wet, [*wet[1:], None], strict=True)
    return [*edges, *(Edge(source, target) for source, target in following if source not in served)]
