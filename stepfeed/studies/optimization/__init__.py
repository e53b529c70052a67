"""The least N2O or CO2e inside the effluent limits."""

import json
import math
from collections.abc import Callable, Mapping, Sequence
from os import PathLike

import numpy as np
import xarray as xr

from stepfeed.errors import InputError, suggest
from stepfeed.results.performance import LIMITED
from stepfeed.results.record import Field, announce, described
from stepfeed.results.shares import is_measurable
from stepfeed.simulation import solve
from stepfeed.studies import holding
from stepfeed.studies.evaluation import Evaluator
from stepfeed.studies.optimization.ranges import checked_ranges, usual_ranges
from stepfeed.studies.optimization.search import Limits, Search, SearchAmongRuns, Trial, measures
from stepfeed.studies.scenarios import Outcome, Scenario, run_scenarios
from stepfeed.studies.stacking import stack
from stepfeed.subjects.plant import Plant

MEASURES = {
    "n2o": ("N2O emission as nitrogen", "kg d-1"),
    "co2e": ("CO2 equivalent of N2O and energy", "kg d-1"),
    "energy": ("aeration energy", "kW h d-1"),
    **{name: (f"effluent {name.replace('_', ' ')}", "g m-3") for name in LIMITED},
}
OBJECTIVES, TRADE_OFFS = ("n2o", "co2e"), ("energy", *LIMITED)
_CONFIRMATIONS = 6


def optimize(
    plant: Plant,
    vary: Mapping[str, Sequence[float] | str] | None = None,
    *,
    objective: str = "n2o",
    against: str = "energy",
    hold: Sequence[str] = (),
    steady: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    checkpoint: str | PathLike[str] | None = None,
    progress: Callable[[float], None] | None = None,
) -> xr.Dataset:
    """Find the values, within the (low, high) ranges in `vary`, with the least `objective` inside `[limits]`.

    The objective is "n2o" or "co2e".
    The search is at steady state. Unless `steady` is set, a plant whose load varies then confirms it dynamically.
    A plant with intermittent air is searched among its own runs, more coarsely.
    The result has two scenarios: "baseline", and "optimum" or, when nothing is feasible, "nearest". Its `trial_`
    variables hold every setting that was tried, with the front of the objective against `against`. The other
    arguments are those of `sweep`.
    """
    for key, word, known in (("objective", objective, OBJECTIVES), ("against", against, TRADE_OFFS)):
        if word not in known:
            raise InputError(f"'{word}' is not a choice here.", suggest(word, known), key=key)
    report = progress or (lambda share: None)
    is_switched, asked_steady = bool(plant.control.switches), steady
    steady = (steady or plant.forcing.is_constant) and not is_switched
    plant, warnings = _with_limits(holding.hold(plant, hold), steady)
    if is_switched and asked_steady:
        warnings.append("Intermittent aeration has no steady state, so each setting was run through time.")
    ranges = checked_ranges(vary) if vary else usual_ranges(plant)
    limits = {name: limit for name, limit in plant.spec.limits if limit is not None}

    with Evaluator(plant, workers, scheduler, checkpoint) as evaluator:
        search = (SearchAmongRuns if is_switched else Search)(evaluator, ranges, objective)
        search.explore()
        report(0.2)
        search.best(limits, starts=3)
        report(0.5)
        chosen, aims = _confirmed(search, limits, steady)
        report(0.7)
        front = search.front(aims, against)
        if front and front[0].values != chosen.scenario.values:  # tracing the front may turn up a better setting
            chosen = min(chosen, _run(evaluator, front[0], steady), key=lambda outcome: _rank(outcome, search, limits))
    baseline = Outcome(Scenario("baseline", {}), solve(plant, steady=steady))
    verdict = _verdict(baseline, chosen, objective, limits)
    feasible = not _rank(chosen, search, limits)[0]
    if not feasible:
        chosen = chosen._replace(scenario=chosen.scenario._replace(name="nearest"))
        warnings.append(verdict)

    record = stack(plant, [baseline, chosen], evaluator.fingerprint)
    record.variables |= _trial_fields(search, front, aims, against)
    record.attrs["scenario_values"] = json.dumps(dict([baseline.scenario, chosen.scenario]))
    record.attrs["optimization"] = json.dumps(
        {"objective": objective, "against": against, "ranges": ranges, "feasible": feasible}
        | {"values": chosen.scenario.values, "verdict": verdict, "steady_limits": aims, "among_runs": is_switched}
    )
    record.warnings[:0] = warnings
    announce(record.warnings)
    return record.to_dataset()


def _with_limits(plant: Plant, steady: bool) -> tuple[Plant, list[str]]:
    """Washout makes the least N2O of all, so something must limit ammonium."""
    if plant.spec.limits.ammonium or plant.spec.limits.total_nitrogen:
        return plant, []
    now = measures(solve(plant, steady=steady))
    limits = {name: float(f"{1.01 * now[name] + 1e-3:.3g}") for name in ("ammonium", "total_nitrogen")}
    warning = (
        "The plant has no limit on ammonium or total nitrogen, so the effluent is kept within about 1 % of today's: "
        f"{limits['ammonium']:g} and {limits['total_nitrogen']:g} g N/m3. Add [limits] to use your permit's."
    )
    return plant.with_values({f"limits.{name}": limit for name, limit in limits.items()}), [warning]


def _run(evaluator: Evaluator, trial: Trial, steady: bool) -> Outcome:
    return run_scenarios(evaluator, [Scenario("optimum", trial.values)], steady)[0]


def _found(outcome: Outcome) -> Trial:
    assert outcome.record is not None
    return Trial(np.empty(0), dict(outcome.scenario.values), measures(outcome.record))


def _rank(outcome: Outcome, search: Search, limits: Limits) -> tuple[float, float]:
    found = _found(outcome)
    return found.excess(limits), found.measures[search.objective]


def _confirmed(search: Search, limits: Limits, steady: bool) -> tuple[Outcome, Limits]:
    """The best run, and the limits on the steady state that led to it.

    Peaks of load push a run's mean effluent above the steady state's. Each round scales the limits by that ratio.
    """
    aims = limits
    rounds = []
    for attempt in range(_CONFIRMATIONS):
        trial = search.best(aims)
        outcome = _run(search.evaluator, trial, steady)
        rounds.append((outcome, aims))
        found = _found(outcome)
        before, margin = aims, 1 - 0.002 * 2**attempt
        aims = {k: margin * v * max(trial.measures[k], 1e-9) / max(found.measures[k], 1e-9) for k, v in limits.items()}
        if (
            steady
            or not search.steady
            or not found.excess(limits)
            or (attempt and trial.excess(before) and trial.excess(aims))
        ):
            break
    return min(rounds, key=lambda entry: _rank(entry[0], search, limits))


def _verdict(baseline: Outcome, chosen: Outcome, objective: str, limits: Limits) -> str:
    before, after = _found(baseline), _found(chosen)
    if after.excess(limits):
        advice = "Widen the ranges or check the limits." if before.excess(limits) else "The baseline meets them."
        broken = [
            f"{MEASURES[name][0]} of {after.measures[name]:.3g} g N/m3 against a limit of {limit:g}"
            for name, limit in limits.items()
            if after.measures[name] > limit
        ]
        return (
            f"Nothing feasible was found: no setting that was tried meets the limits. The nearest gives "
            f"{' and '.join(broken)}. {advice}"
        )
    name, unit = ("N2O", "kg N/d") if objective == "n2o" else ("CO2e", "kg/d")
    old, new = before.measures[objective], after.measures[objective]
    load = float(baseline.record.variables["nitrogen_load"].values) if baseline.record else math.nan
    change = f" ({100 * (new / old - 1):+.1f} %)" if is_measurable(old, load) else ""
    text = f"Inside the limits, the least {name} found is {new:.5g} {unit}, against {old:.5g} in the baseline{change}."
    if before.excess(limits):
        return f"{text} The baseline breaks the limits."
    return text if new < old else f"{text} Nothing in these ranges beats the baseline."


def _trial_fields(search: Search, front: list[Trial], aims: Limits, against: str) -> dict[str, Field]:
    trials, dims, on_front = search.trials, ("trial",), {id(trial) for trial in front}
    kind = "steady " if search.steady else "mean "
    fields = {
        f"trial_{name}": described(dims, np.array([t.measures[name] for t in trials]), unit, kind + text)
        for name, (text, unit) in MEASURES.items()
    }
    for name, flags, text in (
        ("feasible", [not trial.excess(aims) for trial in trials], "inside the limits, allowing for the varying load"),
        ("on_front", [id(trial) in on_front for trial in trials], f"on the front against {MEASURES[against][0]}"),
    ):
        fields[f"trial_{name}"] = described(dims, np.array(flags, np.int8), "1", f"1 if {text}")
    for number, key in enumerate(search.ranges, 1):
        values = np.array([trial.values[key] for trial in trials])
        fields[f"trial_setting_{number}"] = Field(dims, values, {"long_name": f"value of {key}", "key": key})
    return fields
