"""What a kind of unit says of itself. docs/development/adding-a-unit.md shows how to add one."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Literal, NamedTuple, Protocol

from numpy.typing import ArrayLike

from tanks_in_series.model.entries import Component
from tanks_in_series.signals import Signal
from tanks_in_series.units.switches import Switch

SOLIDS = "_solids"  # the name of a variable of suspended solids
LAG = 1e-5  # d, after which a flow that a unit draws follows what it should be; this breaks the loops of flows


class Variable(NamedTuple):
    """Part of the state, with an entry a layer. One named after a component, or SOLIDS, starts as in the last tank."""

    name: str
    length: int = 1
    start: float | tuple[float, ...] | None = None  # for a number of another kind
    kind: int | tuple[int, ...] | None = None  # as in `arrays`; with a start and no kind, it may be negative
    rippling: bool = False  # whether errors in its inner entries matter little
    watched: bool = False  # whether results have it
    dense: bool = False  # whether each entry may depend on all the others, and not only on its neighbours
    # What the unit's "drawn" edges carry: this share of its inflow, or this flow (m3/d). The engine finds the slopes by
    # such a variable, so the unit gives none.
    draws: Literal["share", "flow"] | None = None


@dataclass(frozen=True)
class Output:
    """`weight` times the output of the controller of that name."""

    controller: str
    weight: float = 1.0


class Wiring(Protocol):
    """Where a unit's record finds what lies outside the unit."""

    def input(self, signal: Signal) -> int:
        """The signal's index in `System.inputs`."""

    def gate(self, switch: Switch | None) -> int:
        """The index of the input that is 1 while the switch has the air on."""

    def probe(self, tank: int, component: str) -> int:
        """The index of a tank's concentration in the state."""

    def output(self, controller: str) -> int:
        """The index of a controller's output in the state."""

    def table(self, values: ArrayLike) -> int:
        """Where these numbers start in `System.tables`. The unit may write there too."""


class Unit:
    """A subclass is a frozen dataclass, with three compiled functions that start with (record, unit, system, state).

    `rates(..., change)` sets its outlets in `state`, and its variables' rates of change. `slopes(..., linear)` gives
    the derivatives of both to `add_slope`. `stock(..., stock)` adds the grams of each component that it holds, and
    writes what it reports from `stock[unit.reports]` on.
    """

    label: ClassVar[str]  # names it in messages and in saved states
    outlets: ClassVar[int] = 1  # 2 with an underflow; 0 for a unit without water, which has one number as its output
    is_mixed: ClassVar[bool] = False  # if its outlets depend on its variables alone, water may return to it
    record_type: ClassVar[type | None] = None  # for a unit whose own fields are not all numbers
    rates: ClassVar[Any]
    slopes: ClassVar[Any]
    stock: ClassVar[Any] = None

    def variables(self, components: Mapping[str, Component]) -> list[Variable]:
        """Its part of the state, in order."""
        return []

    def room(self, components: Mapping[str, Component]) -> int:
        """The most slopes by things outside itself that one of its variables or outlets has."""
        return 2 * len(components)

    def reports(self) -> list[str]:
        """The names of the further numbers that results have of it."""
        return []

    def record(self, wiring: Wiring) -> Any:
        """What its compiled functions are given."""
        return self
