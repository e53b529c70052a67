"""A mixed digester with a headspace. It has a model of its own, and steps that convert what enters and leaves.

It works on the row of amounts that `model.digestion` lays out. For the slopes, each amount has a row of its
derivatives by the digester's state and by its inlet, and these pass through the same steps.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from tanks_in_series.arrays import NONE, POPULATION, POSITIVE, Node, System
from tanks_in_series.jacobian import Linear, add_slope
from tanks_in_series.model.digestion import Digestion
from tanks_in_series.model.entries import Component
from tanks_in_series.model.kinetics import kernels_of
from tanks_in_series.native.jit import inner
from tanks_in_series.native.simd import Pointer, add_scaled, at, call_kernel, clear, padded, set_scaled
from tanks_in_series.units.unit import Unit, Variable, Wiring

_END = -1.0  # closes a list of (place, amount) pairs in a table


@dataclass(kw_only=True, slots=True)
class DigesterRecord:
    """Fields from `state` to `end` are those of `Sections`. Those named `*_table` are places in `System.tables`."""

    volume: float  # m3
    headspace: float  # m3
    size: int  # of its state
    liquids: int
    plant: int  # the components that the plant's model has
    reports: int
    before: int  # steps
    after: int
    slopes: int  # of the kernel
    rates_kernel: int
    slopes_kernel: int
    width: int  # of a row of derivatives
    state: int
    fed: int
    intermediates: int
    given: int
    outputs: int
    inlet: int
    leaving: int
    outlet: int
    change: int
    stock: int
    end: int
    before_table: int
    after_table: int
    constants_table: int
    places_table: int  # of the kernel's slopes
    guess_table: int
    amounts_table: int
    slopes_table: int
    derivatives_table: int


@inner
def _scarcest(uses: Pointer, amounts: Pointer) -> tuple[float, int, int]:
    """How far a step can run, the pair that limits it, and where its uses end."""
    extent, limiting, k = amounts[int(uses[0])] / uses[1], 0, 2
    while uses[k] != _END:
        reach = amounts[int(uses[k])] / uses[k + 1]
        extent, limiting, k = min(extent, reach), k if reach < extent else limiting, k + 2
    return extent, limiting, k


@inner
def _add_pairs(pairs: Pointer, sign: float, extent: float, amounts: Pointer, rows: Pointer, width: int) -> Pointer:
    """Returns what follows the pairs. The derivatives of the extent stand just before the `rows`."""
    k = 0
    while pairs[k] != _END:
        amounts[int(pairs[k])] += sign * pairs[k + 1] * extent
        add_scaled(at(rows, int(pairs[k]) * width), sign * pairs[k + 1], at(rows, -width), width)
        k += 2
    return at(pairs, k + 1)


@inner
def _run_steps(steps: Pointer, count: int, amounts: Pointer, rows: Pointer, width: int) -> None:
    """Each step lists what it uses, and then what it makes. With a `width`, the `rows` of derivatives follow."""
    for _ in range(count):
        extent, limiting, end = _scarcest(steps, amounts)
        runs = 1.0 * (extent > 0 or end == 2)  # a step that uses one thing alone also passes on a debt of it
        set_scaled(at(rows, -width), 1 / steps[limiting + 1], at(rows, int(steps[limiting]) * width), width)
        steps = _add_pairs(_add_pairs(steps, -runs, extent, amounts, rows, width), runs, extent, amounts, rows, width)


@inner
def _convert(digester: DigesterRecord, unit: Node, system: System, state: Pointer, width: int) -> None:
    """Fill the row of amounts, and with a `width` their derivatives."""
    tables, heat = system.tables, system.settings[0].heat
    amounts, rows = at(tables, digester.amounts_table), at(tables, digester.derivatives_table + digester.width)
    clear(amounts, digester.end)
    clear(rows, digester.end * width)
    for c in range(digester.size):
        amounts[digester.state + c] = amounts[digester.leaving + c] = state[unit.first + c]
        if width:
            rows[(digester.state + c) * width + c] = rows[(digester.leaving + c) * width + c] = 1.0
    for c in range(digester.plant):
        amounts[digester.inlet + c] = state[unit.inlet + c]
        if width:
            rows[(digester.inlet + c) * width + digester.size + c] = 1.0
    amounts[digester.given] = unit.inflow_rate
    amounts[digester.given + 1] = system.settings[0].temperature if heat == NONE else state[unit.inlet + heat]
    _run_steps(at(tables, digester.before_table), digester.before, amounts, rows, width)

    constants, guess = at(tables, digester.constants_table), at(tables, digester.guess_table)
    call_kernel(digester.rates_kernel, (1, 0, amounts, constants, constants, guess, at(amounts, digester.outputs)))
    if width:
        slopes, places = at(tables, digester.slopes_table), at(tables, digester.places_table)
        call_kernel(digester.slopes_kernel, (1, 0, amounts, constants, constants, guess, slopes))
        for s in range(digester.slopes):
            output, by = digester.outputs + int(places[2 * s]), int(places[2 * s + 1])
            add_scaled(at(rows, output * width), slopes[s], at(rows, by * width), width)
    _run_steps(at(tables, digester.after_table), digester.after, amounts, rows, width)


@inner
def _rates(digester: DigesterRecord, unit: Node, system: System, state: Pointer, change: Pointer) -> None:
    _convert(digester, unit, system, state, 0)
    amounts, dilution = at(system.tables, digester.amounts_table), unit.inflow_rate / digester.volume
    for c in range(digester.size):
        made, gained = amounts[digester.change + c], amounts[digester.fed + c] - state[unit.first + c]
        is_liquid = c < digester.liquids
        change[unit.first + c] = made + dilution * gained if is_liquid else made * digester.volume / digester.headspace
    for c in range(len(system.components)):  # traced gas is used up, as the gas itself is
        state[unit.outlet + c] = amounts[digester.outlet + c] if c < digester.plant else 0.0
    heat = system.settings[0].heat
    if heat != NONE:
        state[unit.outlet + heat] = state[unit.inlet + heat]


@inner
def _slopes(digester: DigesterRecord, unit: Node, system: System, state: Pointer, linear: Linear) -> None:
    width, size, dilution = digester.width, digester.size, unit.inflow_rate / digester.volume
    _convert(digester, unit, system, state, width)
    rows = at(system.tables, digester.derivatives_table + width)
    for c in range(size + digester.plant):
        row = at(rows, (digester.change + c if c < size else digester.outlet + c - size) * width)
        if c < digester.liquids:
            add_scaled(row, dilution, at(rows, (digester.fed + c) * width), width)
            row[c] -= dilution
        elif c < size:
            set_scaled(row, digester.volume / digester.headspace, row, width)
        for by in range(size + digester.plant):
            if row[by] != 0:
                column = unit.first + by if by < size else unit.inlet + by - size
                add_slope(linear, unit.first + c if c < size else unit.outlet + c - size, column, row[by])
    heat = system.settings[0].heat
    if heat != NONE:
        add_slope(linear, unit.outlet + heat, unit.inlet + heat, 1.0)


@inner
def _stock(digester: DigesterRecord, unit: Node, system: System, state: Pointer, stock: Pointer) -> None:
    amounts = at(system.tables, digester.amounts_table)
    for c in range(digester.plant):
        stock[c] += digester.volume * amounts[digester.outlet + c] + amounts[digester.stock + c]
    for k in range(digester.reports):
        stock[unit.reports + k] = amounts[digester.outputs + k]


@dataclass(frozen=True)
class Digester(Unit):
    """`volume` of liquid and `headspace` of gas (m3), at `temperature` (°C). Sludge leaves as warm as it came."""

    label, record_type, rates, slopes, stock = "digester", DigesterRecord, _rates, _slopes, _stock

    digestion: Digestion
    volume: float
    headspace: float
    temperature: float = 35.0

    def variables(self, components: Mapping[str, Component]) -> list[Variable]:
        own, usual = self.digestion.model.components, self.digestion.interface.start
        start = tuple(one.seed or usual.get(name, 0.0) for name, one in own.items())
        kinds = tuple(POPULATION if one.seed else POSITIVE for one in own.values())
        return [Variable("contents", len(own), start, kinds, dense=True)]

    def room(self, components: Mapping[str, Component]) -> int:
        return len(components) * (len(self.digestion.model.components) + 1)

    def reports(self) -> list[str]:
        return list(self.digestion.interface.reports)

    def record(self, wiring: Wiring) -> DigesterRecord:
        digestion, size = self.digestion, len(self.digestion.model.components)
        kernels, width = kernels_of(digestion.structure, digestion.model.name), padded(size + len(digestion.plant))
        before, after = (
            [value for step in steps for side in step for value in (*np.ravel(list(side.items())), _END)]
            for steps in (digestion.before, digestion.after)
        )
        return DigesterRecord(
            volume=self.volume,
            headspace=self.headspace,
            size=size,
            liquids=digestion.liquids,
            plant=len(digestion.plant),
            reports=len(self.reports()),
            before=len(digestion.before),
            after=len(digestion.after),
            slopes=len(kernels.slope_places),
            rates_kernel=kernels.rates.address,
            slopes_kernel=kernels.slopes.address,
            width=width,
            **digestion.sections._asdict(),
            before_table=wiring.table(before),
            after_table=wiring.table(after),
            constants_table=wiring.table(digestion.constants(self.volume, self.headspace, self.temperature)),
            places_table=wiring.table(kernels.slope_places),
            guess_table=wiring.table([0.5] * len(digestion.model.roots)),
            amounts_table=wiring.table(np.zeros(digestion.sections.end)),
            slopes_table=wiring.table(np.zeros(len(kernels.slope_places))),
            derivatives_table=wiring.table(np.zeros((1 + digestion.sections.end, width))),
        )
