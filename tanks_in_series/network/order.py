"""The order of the sweep: which edges it follows, which need ports, and how far each port's effect reaches."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from tanks_in_series.arrays import NONE, Inflow
from tanks_in_series.jacobian import PortBlock, PortSet, VariableRecord
from tanks_in_series.native.records import records
from tanks_in_series.native.simd import VECTOR_LENGTH, padded
from tanks_in_series.network.flows import Pipe
from tanks_in_series.network.state import TANK_SHAPE, StateLayout


class SweepOrder:
    """For the `pipes` between units, and the (controller, tank) pairs in `driven`. It never changes once made."""

    def __init__(self, layout: StateLayout, pipes: tuple[Pipe, ...], driven: tuple[tuple[int, int], ...]) -> None:
        self.layout, tanks = layout, set(layout.tanks)
        # Neighbouring tanks that mix back into each other are solved together, which needs no port either.
        self.mixed_back = {pipe for pipe in pipes if pipe.source == pipe.target + 1 and {*pipe[::2]} <= tanks}
        self._group = list(range(len(layout.shapes)))
        for pipe in sorted(self.mixed_back):
            self._group[pipe.source] = self._group[pipe.target]
        self.forward: list[list[Pipe]] = [[] for _ in layout.shapes]
        self.backward: list[list[Pipe]] = [[] for _ in layout.shapes]
        targets: dict[int, list[int]] = {}
        for pipe in pipes:
            if self._group[pipe.source] < self._group[pipe.target] or pipe.source == pipe.target - 1:
                self.forward[pipe.target].append(pipe)
                continue
            if not ({pipe.source, pipe.target} & tanks or layout.shapes[pipe.target].is_mixed):
                raise ValueError(f"Water that returns from unit {pipe.source} to unit {pipe.target} must pass a tank.")
            self.backward[pipe.target].append(pipe)
            if pipe not in self.mixed_back:
                targets.setdefault(self.source_row(pipe), []).append(pipe.target)
        outputs: dict[int, list[int]] = {}
        for controller, tank in driven:
            outputs.setdefault(layout.places[controller].outlet, []).append(tank)
        outputs |= {entry: list(range(len(layout.shapes))) for entry, _ in layout.draws.values()}
        self._add_ports(targets, outputs)
        self._add_variables({self.source_row(pipe) for pipe in pipes})
        self.spread_room = 2 * len(layout.components) * (sum(map(len, targets.values())) + len(driven))
        self.spread_room += len(layout.draws) * layout.stored

    def source_row(self, pipe: Pipe) -> int:
        """Where the concentrations that the pipe carries are in the state."""
        place = self.layout.places[pipe.source]
        return place.underflow if pipe.underflow else place.outlet

    def inflow(self, pipe: Pipe) -> Inflow:
        """The pipe's record."""
        row = self.source_row(pipe)
        return Inflow(
            row, self.port_of[row] if pipe in self.backward[pipe.target] and pipe not in self.mixed_back else NONE
        )

    def _add_ports(self, rows: dict[int, list[int]], outputs: dict[int, list[int]]) -> None:
        # Ports that reach least come first, so that closing one lane's recycle leaves the other lanes' zeros alone.
        reach = {source: self._reach(targets) for source, targets in (rows | outputs).items()}
        sources = [*sorted(rows, key=lambda source: sum(reach[source])), *outputs]
        self.port_of: dict[int, int] = {}
        ports: list[int] = []
        spans: list[tuple[int, int]] = []
        sets = []
        for source in sources:
            count, first_span = len(self.layout.components) if source in rows else 1, len(spans)
            spans += self._spans(reach[source])
            sets.append(PortSet(len(ports), count, first_span, len(spans)))
            self.port_of[source] = len(ports)
            ports += range(source, source + count)
            if source in rows or source == sources[-1]:
                ports += [NONE] * (padded(len(ports)) - len(ports))
        blocks = [[source] for source in sources if source in rows] + [list(outputs)] * bool(outputs)
        self.port_blocks = records(PortBlock, self._blocks(blocks, reach, ports))
        self.ports, self.port_sets = np.array(ports, np.int64), records(PortSet, sets)
        self.spans = np.array(spans, np.int64).reshape(-1, 2)
        self.reach = np.array([*(reach[source] for source in sources), [True] * len(self._group)], np.int8)

    def _blocks(self, blocks: list[list[int]], reach: dict[int, list[bool]], ports: list[int]) -> Iterator[PortBlock]:
        """A block for each row's ports, and one for all those of controllers and drawn flows."""
        unit_of = {
            row: unit for unit, place in enumerate(self.layout.places) for row in (place.outlet, place.underflow)
        }
        unit_of |= {entry: unit for unit, (entry, _) in self.layout.draws.items()}
        firsts, filled = [*(self.port_of[sources[0]] for sources in blocks), len(ports)], len(blocks)

        def affects(ones: list[int], others: list[int]) -> bool:
            return any(reach[one][unit_of[other]] for one in ones for other in others)

        for number, own in enumerate(blocks):
            later = (j for j in range(number + 1, len(blocks)) if affects(own, blocks[j]) or affects(blocks[j], own))
            coupled = number + 1 if number >= filled else next(later, len(blocks))
            filled = min(filled, coupled)  # closing this block couples all of those to each other
            first, end = firsts[number : number + 2]
            yield PortBlock(first, end - first - ports[first:end].count(NONE), end - first, firsts[coupled])

    def _reach(self, targets: list[int]) -> list[bool]:
        """The units that a change in `targets` moves. Any but a tank may read from anywhere, so those all count."""
        groups = {self._group[unit] for unit in targets}
        for unit, shape in enumerate(self.layout.shapes):
            if shape != TANK_SHAPE or any(self._group[pipe.source] in groups for pipe in self.forward[unit]):
                groups.add(self._group[unit])
        return [group in groups for group in self._group]

    def _spans(self, reach: list[bool]) -> Iterator[tuple[int, int]]:
        layout = self.layout
        moved = np.ones(layout.size // VECTOR_LENGTH, bool)
        by_tank = np.repeat([reach[unit] for unit in layout.tanks], layout.width // VECTOR_LENGTH)
        moved[: len(by_tank)] = by_tank
        ends = VECTOR_LENGTH * np.flatnonzero(np.diff(moved, prepend=False, append=False))
        return zip(ends[::2].tolist(), ends[1::2].tolist(), strict=True)

    def _add_variables(self, read: set[int]) -> None:
        """Within a unit the sweep takes its inlet, its variables and then its outlets."""
        layout, variables = self.layout, list[VariableRecord]()
        self.rank, self.variable_of = np.full(layout.size, np.iinfo(np.int64).max), np.full(layout.size, NONE)
        self.first_variables, self.room, self.dense_room, rank = [0], 0, 0, 0
        for shape, place in zip(layout.shapes, layout.places, strict=True):
            if shape.outlets:
                self.rank[place.inlet : place.inlet + layout.width] = rank = rank + 1
            ends = place.first + np.cumsum([0, *(variable.length for variable in shape.variables)])
            runs = list(zip(ends[:-1].tolist(), ends[1:].tolist(), strict=True))
            dense = {run for run, variable in zip(runs, shape.variables, strict=True) if variable.dense}
            if shape != TANK_SHAPE:
                length = len(layout.components) if shape.outlets else 1
                runs += [(row, row + length) for row in (place.outlet, place.underflow) if row != NONE]
            for first, end in runs:
                self.rank[first:end] = rank = rank + 1
                self.variable_of[first:end], derived = len(variables), first >= layout.stored
                needed = not (derived and shape.outlets) or first in read
                variables.append(
                    VariableRecord(
                        first=first,
                        end=end,
                        derived=derived,
                        needed=needed,
                        first_entry=self.room,
                        room=shape.room,
                        block=self.dense_room if (first, end) in dense else NONE,
                        width=padded(end - first),
                    )
                )
                self.room += shape.room
                self.dense_room += ((first, end) in dense) * (end - first) * padded(end - first)
            self.first_variables.append(len(variables))
        self.variables = records(VariableRecord, variables)


sweep_order = lru_cache(maxsize=32)(SweepOrder)
