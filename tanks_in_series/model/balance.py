"""The Gujer matrix in numbers, and its conservation of COD, nitrogen, phosphorus, carbon and charge."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from tanks_in_series.errors import ModelError
from tanks_in_series.model.entries import CONSERVED, Component, Document, Formula, Pool
from tanks_in_series.model.scope import Scope
from tanks_in_series.signals import Floats

CLOSERS = {f"from {quantity}": row for row, quantity in enumerate(CONSERVED)}
_ROUNDING = 1e-9  # as a share of the larger side
_NOISE = 1e-14  # as a share of the largest coefficient


class Matrix(NamedTuple):
    """Columns are the components, then the pools."""

    coefficients: Floats  # (process, column)
    contents: Floats  # (conserved quantity, column)


def balanced_matrix(document: Document, scope: Scope) -> Matrix:
    """The matrix at the parameter values in `scope`. Refuses a process that makes or loses a conserved quantity."""
    columns: dict[str, Component | Pool] = {**document.components, **document.pools}
    names = list(columns)
    contents = np.array(
        [
            [scope.number(getattr(entry, quantity), f"components.{name}.{quantity}") for name, entry in columns.items()]
            for quantity in CONSERVED
        ]
    )
    coefficients = np.zeros((len(document.processes), len(names)))
    for row, (name, process) in zip(coefficients, document.processes.items(), strict=True):
        row[:] = balanced_row(process.stoichiometry, names, contents, scope, f"processes.{name}")
    return Matrix(coefficients, contents)


def balanced_row(
    stoichiometry: Mapping[str, Formula], names: list[str], contents: Floats, scope: Scope, key: str
) -> Floats:
    """The coefficient of each of `names`, whose `contents` are by conserved quantity. It is refused as a process is."""
    row, unknowns, balances = np.zeros(len(names)), [], []
    for name, coefficient in stoichiometry.items():
        if coefficient in CLOSERS:
            unknowns.append(names.index(name))
            balances.append(CLOSERS[str(coefficient)])
        else:
            row[names.index(name)] = scope.number(coefficient, f"{key}.stoichiometry.{name}")
    if unknowns:
        try:
            row[unknowns] = np.linalg.solve(contents[balances][:, unknowns], -contents[balances] @ row)
        except np.linalg.LinAlgError:
            cause = f"The balances do not fix the coefficients of {', '.join(names[i] for i in unknowns)}."
            raise ModelError(key, cause, "Close each balance once, with a component that carries it.") from None
        # Where a balance needs no closing, the rounding of the others must not pass for a gap in it.
        row[[i for i in unknowns if abs(row[i]) < _NOISE * np.abs(row).max()]] = 0.0
    _refuse_imbalance(contents * row, names, key)
    return row


def _refuse_imbalance(terms: Floats, names: list[str], key: str) -> None:
    for quantity, amounts in zip(CONSERVED, terms, strict=True):
        gap = amounts.sum()
        if abs(gap) > _ROUNDING * np.abs(amounts).max():
            used, made = (
                " + ".join(f"{a:.6g} ({name})" for name, a in zip(names, sign * amounts, strict=True) if a > 0) or "0"
                for sign in (-1, 1)
            )
            raise ModelError(
                key,
                f"{quantity} does not balance: the process uses {used} and makes {made}, a gap of {gap:+.6g}.",
                f'Correct a coefficient with exact fractions (8/7, not 1.14), or set one to "from {quantity}".',
            )
