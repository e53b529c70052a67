"""Total phosphorus and a dose of iron, as a model's components."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from stepfeed.models.roles import components_with
from stepfeed.subjects.plant.sampling import Sampling
from stepfeed.subjects.timeline import aligned, signal_of
from tanks_in_series.signals import Signal, mean, scaled

if TYPE_CHECKING:
    from tanks_in_series import Model

PHOSPHATE = "S_PO4"
PER_NITROGEN = 0.16  # g P/g N in sewage; assumed
_IRON, _HYDROXIDE = 55.845, 106.867  # g/mol of Fe and of Fe(OH)3


def with_phosphate(
    model: "Model", water: Mapping[str, Signal], total: Signal | None, sampling: Sampling
) -> tuple[dict[str, Signal], list[str]]:
    """The stream's components, with the phosphate that its `total` phosphorus (g/m3) leaves, and any warnings."""
    if PHOSPHATE not in model.components or (total is None and PHOSPHATE in water):
        return dict(water), []
    names = [name for name in model.components if name in water and name != PHOSPHATE]
    times, (given, *columns) = aligned([total or 0.0, *(water[name] for name in names)])
    places, key = [list(model.components).index(name) for name in names], sampling.key("tp")
    bound, nitrogen = (np.dot(model.content(element)[places], columns) + 0 * given for element in "PN")
    warnings = [f"{key} sets the phosphate, so the given {PHOSPHATE} went unused."] * (PHOSPHATE in water)
    if total is None and nitrogen.any():
        given = np.maximum(PER_NITROGEN * nitrogen, bound)
        usual = mean(signal_of(times, given), 0.0, sampling.days)
        warnings.append(f"There is no total phosphorus, so {usual:.2g} g P/m3 is assumed. Set {key}.")
    elif (given < bound).any():
        warnings.append(f"{key} is less than the model's organic matter holds, up to {bound.max():.2g} g P/m3.")
    return {**water, PHOSPHATE: signal_of(times, np.maximum(given - bound, 0.0))}, warnings


def iron_dose(model: "Model", iron: Signal) -> dict[str, Signal] | None:
    """Ferric chloride (g Fe/m3) becomes hydroxide, which takes three moles of alkalinity. None without metal."""
    hydroxide, alkalinity = (components_with(model, role) for role in ("metal_hydroxide", "alkalinity"))
    if not hydroxide:
        return None
    return {hydroxide[0]: scaled(iron, _HYDROXIDE / _IRON), **dict.fromkeys(alkalinity, scaled(iron, -3 / _IRON))}
