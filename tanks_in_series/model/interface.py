"""The interface between a plant's model and a digester's: steps that turn the components of one into the other's."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from pydantic import Field

from tanks_in_series.errors import ModelError
from tanks_in_series.model.balance import CLOSERS, balanced_row
from tanks_in_series.model.entries import CONSERVED, Entry, Formula, Number
from tanks_in_series.model.gujer import Model
from tanks_in_series.model.scope import Scope

CARRIED = ("COD", "N", "charge")  # what every step conserves
_EACH = "each"

Contents = Mapping[str, tuple[float, ...]]  # of CARRIED, in a unit of each name


class Step(Entry):
    """A reaction that runs until one of the things that it `uses` runs out. It is repeated for each name in `each`."""

    each: tuple[str, ...] = (_EACH,)
    uses: dict[str, Formula]
    makes: dict[str, Formula]


class Intermediate(Entry):
    """Something that lasts only from one step to a later one, unless it is a `sink`."""

    COD: Formula = 0.0
    N: Formula = 0.0
    charge: Formula = 0.0
    sink: bool = False


class Interface(Entry):
    """An interface file. Formulas may use the digester's model, and a plant component's contents, as in `N_X_I`."""

    feed: tuple[Step, ...]  # from the plant's components to the digester's
    product: tuple[Step, ...]  # and back
    intermediates: dict[str, Intermediate] = Field(default_factory=dict)
    adopted: dict[str, Formula] = Field(default_factory=dict)  # values for the digester's parameters
    feed_additions: dict[str, Formula] = Field(default_factory=dict)
    product_additions: dict[str, Formula] = Field(default_factory=dict)
    stock_additions: dict[str, Formula] = Field(default_factory=dict)
    start: dict[str, Number] = Field(default_factory=dict)
    reports: dict[str, Formula] = Field(default_factory=dict)


class Conversion(NamedTuple):
    """A step in numbers: what one unit of it uses, and what it makes."""

    uses: dict[str, float]
    makes: dict[str, float]


def contents_of(model: Model) -> dict[str, tuple[float, ...]]:
    """What a unit of each component holds of CARRIED."""
    columns = np.array([model.content(quantity) for quantity in CARRIED]).T.tolist()
    return dict(zip(model.components, map(tuple, columns), strict=True))


def conversions(
    steps: Sequence[Step], given: Contents, others: Contents, scope: Scope
) -> tuple[list[Conversion], set[str]]:
    """The steps that can run on what is `given`, and the names that may be left after them all.

    A step is left out if it names something that is neither given nor among the `others`.
    """
    known, left, found = {**given, **others}, set(given), []
    for uses, makes in _written_out(steps):
        if known.keys() >= uses.keys() | makes.keys() and left >= uses.keys():
            found.append(step := _in_numbers(uses, makes, known, scope))
            left |= step.makes.keys()
            if len(step.uses) == 1:  # nothing else can stop it
                left -= step.uses.keys()
    return found, left


def _written_out(steps: Sequence[Step]) -> Iterator[tuple[dict[str, Formula], dict[str, Formula]]]:
    for step in steps:
        for each in step.each:
            uses, makes = ({each if n == _EACH else n: a for n, a in side.items()} for side in (step.uses, step.makes))
            yield uses, makes


def _in_numbers(uses: dict[str, Formula], makes: dict[str, Formula], known: Contents, scope: Scope) -> Conversion:
    taken = {name: amount if amount in CLOSERS else f"-({amount})" for name, amount in uses.items()}
    names, contents = [*uses, *makes], np.zeros((len(CONSERVED), len(uses) + len(makes)))
    contents[[CONSERVED.index(quantity) for quantity in CARRIED]] = np.transpose([known[name] for name in names])
    key = f"{' + '.join(uses)} -> {' + '.join(makes)}"
    row = dict(zip(names, balanced_row(taken | makes, names, contents, scope, key).tolist(), strict=True))
    limiting = {name: -row[name] for name in uses if row[name] < 0}
    if not limiting:
        raise ModelError(key, "The step uses nothing.", "Give it an amount above zero.")
    return Conversion(limiting, {name: amount for name, amount in row.items() if amount and name not in limiting})
