"""Whether other plausible models and parameters see the same effect."""

import warnings
from collections import Counter
from collections.abc import Callable, Sequence
from copy import copy
from functools import partial
from math import isnan, nan
from typing import NamedTuple

from stepfeed.errors import InputError, StepfeedWarning
from stepfeed.results.shares import change, is_measurable
from stepfeed.simulation import Simulation, solve
from stepfeed.studies.advice.findings import AGREED, Finding
from stepfeed.studies.advice.outcomes import quickest
from stepfeed.studies.ensembles.plausible import nitrifiers, plausible
from stepfeed.studies.evaluation import Evaluator, Failure, Values
from stepfeed.subjects.plant import Plant
from tanks_in_series import SolverError

STEADY_MEMBERS, TIMED_MEMBERS = 30, 10


class Panel(NamedTuple):
    """Who was asked."""

    members: Counter[str]  # how many took part, by model
    left_out: dict[str, str]  # why a credible model did not


def add_agreement(
    evaluator: Evaluator,
    findings: Sequence[Finding],
    most_members: int | None = None,
    progress: Callable[[float], None] = lambda share: None,
) -> Panel:
    """Give each finding its members' changes. Runs through time cost more, so fewer members judge what needs them."""
    panel, done = Panel(Counter(), {}), 0
    for steady, count in ((False, TIMED_MEMBERS), (True, STEADY_MEMBERS)):
        group = [one for one in findings if quickest(one.plant, is_timed=one.action.is_timed).steady == steady]
        if not group:
            continue
        plant = group[0].plant
        draw, basis = plausible(plant, min(count, most_members or count)), quickest(plant, is_timed=not steady)
        job = partial(_changes, steady=steady, trials=[dict(finding.action.settings) for finding in group])
        panel = Panel(Counter(), draw.left_out)
        answers = evaluator.map(job, [{**basis.values, **member} for member in draw.members])
        for number, (model, changes) in enumerate(zip(draw.models, answers, strict=True), 1):
            if changes and not isinstance(changes, Failure):
                panel.members[model] += 1
                for finding, percent in zip(group, changes, strict=True):
                    finding.member_changes.append(percent)
            progress((done + len(group) * number / len(draw.members)) / len(findings))
        done += len(group)
    for finding in (one for one in findings if one.cuts and one.member_changes):
        if (lost := sum(map(isnan, finding.member_changes))) > (1 - AGREED) * len(finding.member_changes):
            finding.cautions.append(f"Nitrifiers wash out in {lost} of {len(finding.member_changes)} plausible cases.")
    return panel


def _changes(member: Plant, steady: bool, trials: list[Values]) -> list[float]:
    """Each trial's change in N2O, in percent. One that loses nitrifiers or fails is NaN: that is no way to cut N2O.

    A member that has no AOB to begin with, or emits next to nothing, has no say.
    """
    start = Simulation(member)
    (before, today), load = _emission(start, {}, steady), float(start.observe("nitrogen_load"))
    if "aob" not in today or not is_measurable(before, load):
        return []
    changes = []
    for values in trials:
        try:
            after, kept = _emission(start, values, steady)
            changes.append(float(change(after, before, load)) if kept >= today else nan)
        except (InputError, SolverError):
            changes.append(nan)
    return changes


def _emission(start: Simulation, values: Values, steady: bool) -> tuple[float, set[str]]:
    """The N2O (kg N/d) with these values, and the nitrifiers that stay."""
    if "controller" in values or start.plant.cycle:  # a simulation cannot lose one, or change its cycle, on the way
        simulation = Simulation(start.plant.with_values(values))
    else:
        simulation = copy(start)
        with warnings.catch_warnings(action="ignore", category=StepfeedWarning):
            simulation.set(values)
        simulation.steady()
    if steady:
        return float(simulation.observe("n2o_emission").sum()), nitrifiers(simulation)
    run = solve(simulation.plant, steady=False, near=simulation.state.water)
    return float(run.variables["n2o_emission_mean"].values.sum()), nitrifiers(simulation)
