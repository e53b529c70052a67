"""The state: a padded row for each tank, the other units' variables, and last what is derived from those.

The derived entries are the units' inlets, outlets and outputs. Each evaluation of the equations sets them afresh.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from tanks_in_series import arrays
from tanks_in_series.arrays import NONE
from tanks_in_series.model.entries import Component
from tanks_in_series.model.kinetics import TAG
from tanks_in_series.native.simd import padded
from tanks_in_series.signals import Floats
from tanks_in_series.units.tank import Tank
from tanks_in_series.units.unit import SOLIDS, Unit, Variable


class Shape(NamedTuple):
    """All of a unit that the layout depends on."""

    label: str
    outlets: int
    variables: tuple[Variable, ...]
    room: int
    is_mixed: bool = False
    reports: tuple[str, ...] = ()


class Place(NamedTuple):
    """Where a unit is in the state, as in `arrays.Node`."""

    first: int
    inlet: int
    outlet: int
    underflow: int


TANK_SHAPE = Shape(Tank.label, 1, (), 0)


def lay_out(units: Sequence[Unit], components: Mapping[str, Component], traced: str) -> "StateLayout":
    """The layout, which flowsheets that differ only in their values share."""
    shapes = tuple(
        TANK_SHAPE
        if isinstance(unit, Tank)
        else Shape(
            unit.label,
            unit.outlets,
            tuple(unit.variables(components)),
            unit.room(components),
            unit.is_mixed,
            tuple(unit.reports()),
        )
        for unit in units
    )
    kinds = tuple(
        (name, arrays.SIGNED if one.signed else arrays.POPULATION if one.seed else arrays.POSITIVE)
        for name, one in components.items()
    )
    return _layout(shapes, kinds, traced)


class StateLayout:
    """`parts` gives the indices of each (unit's label, component or variable). `components` come with their kinds.

    `draws` gives, by unit, the index of the variable that sets its drawn flow, and whether that is a share or a flow.
    """

    def __init__(self, shapes: tuple[Shape, ...], components: tuple[tuple[str, int], ...], traced: str) -> None:
        self.shapes, self.traced, self.components = shapes, traced, [name for name, _ in components]
        self.tags = [c for c, name in enumerate(self.components) if name.startswith(TAG)]
        self.tanks = [number for number, shape in enumerate(shapes) if shape == TANK_SHAPE]
        self.width = width = padded(len(components))
        rows = len(self.tanks) * width
        self.stored = padded(rows + sum(variable.length for shape in shapes for variable in shape.variables))
        others = [shape.outlets for shape in shapes if shape != TANK_SHAPE]
        outputs = self.stored + sum(outlets + 1 for outlets in others if outlets) * width
        self.size = padded(outputs + others.count(0))

        self.kinds = np.full(self.size, arrays.PADDING, np.int8)
        self.parts = {(Tank.label, name): slice(c, rows, width) for c, name in enumerate(self.components)}
        for name, kind in components:
            self.kinds[self.parts[Tank.label, name]] = kind
        self.variables: dict[tuple[str, str], Variable] = {}
        self.places: list[Place] = []
        self.draws: dict[int, tuple[int, str]] = {}
        row, first, derived, counts = 0, rows, self.stored, Counter[str]()
        for unit, shape in enumerate(shapes):
            if shape == TANK_SHAPE:
                self.places.append(Place(row, row, row, NONE))
                row += width
                continue
            if shape.outlets:
                underflow = derived + 2 * width if shape.outlets == 2 else NONE
                self.places.append(Place(first, derived, derived + width, underflow))
                derived += (shape.outlets + 1) * width
                counts[shape.label] += 1
            else:
                self.places.append(Place(first, NONE, outputs, NONE))
                outputs += 1
            label = shape.label if counts[shape.label] < 2 else f"{shape.label} {counts[shape.label]}"
            for variable in shape.variables:
                self._add_variable(label, variable, first, dict(components).get(variable.name) == arrays.SIGNED)
                if variable.draws:
                    self.draws[unit] = first, variable.draws
                first += variable.length
        self.active = np.flatnonzero(self.kinds)
        watched = [range(self.size)[self.parts[key]] for key, variable in self.variables.items() if variable.watched]
        self.watched = np.array([index for indices in watched for index in indices], np.int64)

    def _add_variable(self, label: str, variable: Variable, first: int, signed: bool) -> None:
        if (label, variable.name) in self.parts:
            raise ValueError(f"The state has {label}.{variable.name} twice.")
        place = self.parts[label, variable.name] = slice(first, first + variable.length)
        self.variables[label, variable.name] = variable
        usual = arrays.SIGNED if signed or variable.start is not None else arrays.POSITIVE
        self.kinds[place] = variable.kind or usual
        if variable.rippling:
            self.kinds[place][1:-1] = arrays.RIPPLING

    def in_tanks(self, state: Floats) -> Floats:
        """A view of the state by tank and component."""
        return state[: len(self.tanks) * self.width].reshape(-1, self.width)[:, : len(self.components)]

    def describe(self, index: int) -> str:
        """What an entry of the state is, in words."""
        for (label, name), place in self.parts.items():
            if index in (indices := range(self.size)[place]):
                what = "solids" if name == SOLIDS else self.traced if name.startswith(TAG) else name
                if label == Tank.label:
                    return f"{what} in tank {indices.index(index) + 1}"
                if self.variables[label, name].start is not None:
                    return f"the {label}'s {name}" if self.variables[label, name].kind else f"the {label} {name}"
                return f"{what} in {f'layer {indices.index(index) + 1} of ' * (len(indices) > 1)}the {label}"
        for shape, rows in zip(self.shapes, self.places, strict=True):
            for side, start in zip(("inlet", "outlet", "underflow"), rows[1:], strict=True):
                if start >= self.stored and 0 <= index - start < (self.width if shape.outlets else 1):
                    return f"the {side} of the {shape.label}"
        return "the whole plant"

    def named(self, state: Floats) -> dict[str, list[float]]:
        """The state as plain lists, by names that do not depend on the layout."""
        return {f"{label}.{name}": state[place].tolist() for (label, name), place in self.parts.items()}

    def restore(self, state: Floats, named: Mapping[str, Sequence[float]]) -> list[str]:
        """Copy what `named` holds into `state`, and list the parts that it lacks or has in another length."""
        lacking = []
        for (label, name), place in self.parts.items():
            values = named.get(key := f"{label}.{name}", ())
            if len(values) == len(state[place]):
                state[place] = values
            else:
                lacking.append(key)
        return lacking


_layout = lru_cache(maxsize=32)(StateLayout)
