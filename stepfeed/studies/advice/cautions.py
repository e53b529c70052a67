"""What must be said beside a cut in N2O: where it went, what it risks, and what it rests on."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from stepfeed.errors import InputError
from stepfeed.io.formatting import number
from stepfeed.studies.advice.findings import Finding
from stepfeed.studies.advice.limits import ALLOWANCES, Limits, label
from stepfeed.studies.advice.outcomes import Basis, Outcome
from stepfeed.studies.evaluation import Evaluator, Failure, Values
from stepfeed.subjects.plant import Plant
from stepfeed.subjects.timeline import extremes
from tanks_in_series.signals import mean

COOLING, WINTER = 5.0, 10.0  # °C: the cold is this far below the mean, but not below this. Assumed
NOTABLE_SHARE = 0.25  # of a cut, that goes into the effluent
NOTABLE_SOLIDS = 1.1  # times today's load on the clarifier
HALVINGS = 5  # of a move, in looking for a jump
SLUDGE_AGES = 2  # that nitrifiers need to show whether they stay
_FOLD = "beside a fold"


def add_cautions(evaluator: Evaluator, findings: Sequence[Finding], limits: Limits) -> None:
    """Give each finding that cuts N2O its cautions. All are findings on one plant."""
    for finding in (one for one in findings if one.cuts):
        finding.cautions += _side_effects(finding)
    if worthwhile := [one for one in findings if one.is_worthwhile]:
        _in_the_cold(evaluator, worthwhile, limits)
    for finding in worthwhile:
        if _crosses_fold(evaluator, finding):
            finding.is_fragile = True
            finding.cautions.append(
                "Most of its gain is one jump at a fold (a tipping point) of the model, which may lie elsewhere in "
                "the real plant."
            )
        elif any(_FOLD in warning for warning in finding.after.warnings):
            finding.is_fragile = True
            finding.cautions.append("It leaves the plant beside a fold (a tipping point) of the model.")


def _side_effects(finding: Finding) -> Iterator[str]:
    before, after, settings = finding.before, finding.after, finding.action.settings
    if finding.kept_in_water >= 1:
        yield "It only moves the N2O into the effluent, from which it can still escape."
    elif finding.kept_in_water >= NOTABLE_SHARE:
        yield f"{100 * finding.kept_in_water:.0f} % of the cut leaves dissolved in the effluent instead."
    if finding.net_tonnes >= 0:
        yield "Its electricity adds more CO2e than the N2O that it saves."
    if after.solids_load > NOTABLE_SOLIDS * before.solids_load > 0 and not finding.plant.spec.clarifier.area:
        rise = 100 * (after.solids_load / before.solids_load - 1)
        yield f"The clarifier gets {rise:.0f} % more solids: check that it can take them."
    if finding.action.needs:
        yield f"It needs {' and '.join(finding.action.needs)}."
    known = {_kind(warning) for warning in before.warnings}
    # It is no news that a zone without air has unused keys, or that a value which is set replaces its logged column.
    unaerated = [key.split(".")[-2] for key, value in settings.items() if key.startswith("zone.") and not np.all(value)]
    for warning in after.warnings:
        if _kind(warning) not in known and not any(words in warning for words in (_FOLD, "were not used", *unaerated)):
            yield warning


def _kind(warning: str) -> str:
    """A warning's opening words, without its figures."""
    return re.sub(r"\s[-+]?\d\S*", "", warning)[:40]


def cold_temperature(plant: Plant) -> float:
    """°C: a winter for this plant, or the lowest temperature in its data if that is colder."""
    temperature, days = plant.forcing.temperature, plant.forcing.days
    return round(min(max(mean(temperature, 0.0, days) - COOLING, WINTER), extremes(temperature, days)[0]), 1)


def _in_the_cold(evaluator: Evaluator, findings: Sequence[Finding], limits: Limits) -> None:
    plant, today = findings[0].plant, findings[0].before
    celsius = cold_temperature(plant)
    basis = Basis(True, {"temperature": celsius})
    if plant.control.switches:
        days = SLUDGE_AGES * min(today.sludge_age, 20.0)
        days = min(days, plant.forcing.days) if plant.forcing.readings else days
        basis = Basis(False, {"temperature": celsius, "run.days": days, "run.spin_up": 0.75 * days})
    unchanged, *changed = basis.outcomes(evaluator, [{}, *(finding.action.settings for finding in findings)])
    if isinstance(unchanged, Failure):
        return
    for finding, outcome in zip(findings, changed, strict=True):
        if isinstance(outcome, Failure):
            finding.cautions.append(f"It could not be checked at {celsius:g} °C.")
        elif caution := _cold_caution(unchanged, outcome, limits):
            finding.cautions.append(f"Not for the cold: at {celsius:g} °C {caution}.")


def _cold_caution(unchanged: Outcome, changed: Outcome, limits: Limits) -> str:
    for name in ("ammonium", "nitrite"):
        old, new = unchanged.effluent[name], changed.effluent[name]
        if new > max(limits.most.get(name, old + ALLOWANCES[name]), 1.1 * old):
            washout = any("wash out" in one and one not in unchanged.warnings for one in changed.warnings)
            rise = f"the effluent's {label(name)} rises from {number(old, 2)} to {number(new, 2)} g N/m3"
            return f"nitrifiers wash out, and {rise}" if washout else rise
    return ""


def _crosses_fold(evaluator: Evaluator, finding: Finding) -> bool:
    """Whether half of the gain is still there when the move is cut down to its steepest thirty-second."""
    plant, settings = finding.plant, finding.action.settings
    if plant.control.switches or finding.action.is_timed:
        return False
    with suppress(TypeError, ValueError, InputError):  # the move has no part-way, as when air is turned off
        ends = {key: _ends(plant.value(key), value) for key, value in settings.items()}

        def emission(share: float) -> float:
            values: Values = {key: (old + share * (new - old)).tolist() for key, (old, new) in ends.items()}
            (outcome,) = Basis(True).outcomes(evaluator, [values])
            return outcome.n2o if isinstance(outcome, Outcome) else np.nan

        (low, at_low), (high, at_high) = (0.0, emission(0.0)), (1.0, emission(1.0))
        gain = at_low - at_high
        for _ in range(HALVINGS):
            at_middle = emission(middle := (low + high) / 2)
            if at_low - at_middle > at_middle - at_high:
                high, at_high = middle, at_middle
            else:
                low, at_low = middle, at_middle
            if not at_low - at_high > gain / 2 > 0:
                return False
        return True
    return False


def _ends(old: Any, new: Any) -> Sequence[np.ndarray]:
    if old is None or new is None:
        raise ValueError("a key comes or goes")
    return np.broadcast_arrays(np.array(old, float), np.array(new, float))
