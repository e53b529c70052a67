"""Single actions under the plant's own model, ranked inside the effluent limits."""

from collections.abc import Callable
from typing import NamedTuple

from stepfeed.errors import InputError
from stepfeed.io.formatting import number
from stepfeed.models.roles import gas_component
from stepfeed.results.shares import is_measurable
from stepfeed.studies.advice.actions import Action
from stepfeed.studies.advice.findings import Finding
from stepfeed.studies.advice.levers import possible_actions
from stepfeed.studies.advice.limits import Limits, label, limits_for
from stepfeed.studies.advice.outcomes import Basis, Outcome, quickest
from stepfeed.studies.evaluation import Evaluator, Failure
from stepfeed.studies.scenarios import failure_text
from stepfeed.subjects.plant import Plant

_FAR = 1.5  # times a limit


class Rejection(NamedTuple):
    action: Action
    reason: str
    finding: Finding | None = None  # None if it could not be run


class Ranking(NamedTuple):
    basis: Basis
    today: Outcome
    permit: Limits
    limits: Limits  # on this basis: tighter at a steady state that stands for a varying load
    findings: list[Finding]  # inside the limits, best first
    rejected: list[Rejection]
    warnings: list[str]


def rank(
    evaluator: Evaluator,
    plant: Plant,
    basis: Basis,
    progress: Callable[[float], None] = lambda share: None,
    among: list[Action] | None = None,
) -> Ranking:
    """Try each possible action on this basis, or those that it is `among`. `progress` gets the share done."""
    actions = [action for action in among or possible_actions(plant) if not (basis.steady and action.is_timed)]
    today = basis.outcome(evaluator, {})
    permit = limits = limits_for(plant, today)
    if basis.steady and not plant.forcing.is_constant and not plant.forcing.readings:
        typical_day = quickest(plant, is_timed=True).outcome(evaluator, {})
        permit = limits_for(plant, typical_day)
        limits = permit.scaled(today, typical_day)
    rejected = [] if basis.steady or plant.control.switches else _hopeless(evaluator, plant, actions, permit)
    actions = [action for action in actions if action not in [one.action for one in rejected]]

    findings = []
    outcomes = basis.outcomes(evaluator, [action.settings for action in actions])
    for done, (action, outcome) in enumerate(zip(actions, outcomes, strict=True), 1):
        if isinstance(outcome, Failure):
            rejected.append(Rejection(action, f"It could not be run. {failure_text(outcome, action.settings)}"))
        elif limits.broken(outcome):
            rejected.append(Rejection(action, _excess(outcome, limits, permit), Finding(plant, action, today, outcome)))
        else:
            findings.append(Finding(plant, action, today, outcome))
        progress(done / len(actions))
    warnings = list(limits.warnings)
    if not is_measurable(today.n2o, today.load):
        warnings.append("The plant emits next to no N2O under this model, so there is nothing to cut.")
    findings.sort(key=lambda finding: finding.rank)
    return Ranking(basis, today, permit, limits, findings, rejected, warnings)


def _hopeless(evaluator: Evaluator, plant: Plant, actions: list[Action], permit: Limits) -> list[Rejection]:
    """Those whose steady state is far outside the limits, so that a run through time would be wasted on them."""
    today, *outcomes = Basis(True).outcomes(evaluator, [{}, *(action.settings for action in actions)])
    if isinstance(today, Failure):
        return []
    far = permit._replace(most={name: _FAR * max(most, today.effluent[name]) for name, most in permit.most.items()})
    return [
        Rejection(action, f"Even at a steady load, t{_excess(outcome, permit, permit)[1:]}")
        for action, outcome in zip(actions, outcomes, strict=True)
        if isinstance(outcome, Outcome) and far.broken(outcome)
    ]


def require_n2o(plant: Plant) -> None:
    if not isinstance(plant, Plant):
        raise InputError("Advice needs a whole plant, with its zones and pumps.", "Give a plant file.", key="plant")
    if gas_component(plant.model, "N2O") is None:
        cause = f"The model {plant.model.name} has no N2O, so there is nothing to cut."
        raise InputError(cause, "Choose one that has, such as municipal.", file=plant.path, key="model.name")


def _excess(outcome: Outcome, limits: Limits, permit: Limits) -> str:
    name = max(limits.broken(outcome), key=lambda name: outcome.effluent[name] / limits.most[name])
    reason = f"The effluent's {label(name)} would be {number(outcome.effluent[name])} g/m3"
    if outcome.effluent[name] > permit.most[name]:
        return f"{reason}, above {permit.most[name]:.3g}."
    return f"{reason}, which the peaks of load would take above {permit.most[name]:.3g}."
