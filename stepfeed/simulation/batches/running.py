"""Running a batch test, and describing what happened."""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from stepfeed.models.roles import ORIGINS, PATHWAYS, components_with, gas_component
from stepfeed.results.record import Record, announce, described
from stepfeed.simulation.batches import vessel
from stepfeed.subjects.batch.batch import Batch
from stepfeed.subjects.batch.schema import REPEATED
from tanks_in_series import Observation, Solver
from tanks_in_series.signals import Floats

INTERVALS = 600
_SAME_TIME = 1e-9  # d
_TIME_TO_REACH_DO = 5 / 1440  # d


class Course(NamedTuple):
    """Each part has time first. A row shows the tank after any addition."""

    times: Floats  # d
    concentrations: Floats
    rates: Floats  # by process
    kla: Floats
    extents: Floats  # the rates integrated from the start
    transferred: Floats  # from the gas into the water since the start, by component
    emitted: Floats  # N2O since the start, by origin


def run_batch(batch: Batch) -> xr.Dataset:
    """The course of the test."""
    course = _follow(batch)
    record = _record(batch, course)
    record.warnings += [*sludge_warnings(batch, batch.initial + _added(batch)), *_course_warnings(batch, course)]
    announce(record.warnings, stacklevel=4)
    return record.to_dataset()


def _added(batch: Batch) -> Floats:
    return sum((amounts for _, amounts in batch.additions), np.zeros_like(batch.initial))


def _follow(batch: Batch) -> Course:
    spec, model = batch.spec, vessel.switchable(batch)
    events = sorted({0.0, spec.duration, *(event.at for kind in REPEATED for event in getattr(spec, kind))})
    grid = np.arange(0, spec.duration, spec.output_interval or spec.duration / INTERVALS)
    rows: list[tuple[Any, ...]] = []
    state = total = None
    for start, end in pairwise(events):
        phase = next((phase for phase in reversed(spec.aeration) if phase.at <= start), vessel.SEALED)
        solver = Solver(vessel.flowsheet_from(start, batch, model, phase))
        state = state or solver.filled(batch.initial)
        for amounts in (amounts for at, amounts in batch.additions if at == start):
            state = solver.dosed(state, amounts)
        if end - start < _SAME_TIME and end < spec.duration:
            continue  # one moment written in two units
        times = np.array([start, *grid[(grid > start + _SAME_TIME) & (grid < end - _SAME_TIME)], end])
        run = solver.advance(state, times, rtol=vessel.RTOL)
        integrals = run.integrals if total is None else run.integrals + total
        rows += [_row(time, run.samples[i], integrals[i]) for i, time in enumerate(times[:-1])]
        state, total = run.end, integrals[-1]
    rows.append(_row(end, run.samples[-1], integrals[-1]))
    return Course(*map(np.array, zip(*rows, strict=True)))


def _row(time: float, now: Observation, so_far: Observation) -> tuple[Any, ...]:
    transferred = np.zeros(len(now.components))
    transferred[[now.components.index(gas) for gas in now.gases]] = so_far.transfer[0]
    return time, now.concentrations[0], now.rates[0], now.kla[0], so_far.rates[0], transferred, -so_far.tag_transfer[0]


def _record(batch: Batch, course: Course) -> Record:
    model, time = batch.model, ("elapsed",)
    variables = {}
    for (name, entry), values in zip(model.components.items(), course.concentrations.T, strict=False):
        variables[name] = described(time, values if entry.signed else values.clip(0), entry.unit, entry.description)
    variables["kla"] = described(time, course.kla, "d-1", "oxygen transfer coefficient")
    coords = {"elapsed": described(time, course.times * 24, "h", "time since the start")}
    if gas_component(model, "N2O"):
        made, used = vessel.n2o_coefficients(model)
        by_pathway, so_far = ("pathway", *time), "since the start, as nitrogen"
        stripped = 0.0 + course.emitted.T
        variables |= {
            "n2o_production": described(by_pathway, (course.rates @ made).T, "g m-3 d-1", "N2O production as nitrogen"),
            "n2o_produced": described(by_pathway, (course.extents @ made).T, "g m-3", f"N2O produced {so_far}"),
            "n2o_consumed": described(time, course.extents @ used, "g m-3", f"N2O consumed {so_far}"),
            "n2o_emitted": described(("origin", *time), stripped, "g m-3", f"N2O emitted {so_far}"),
        }
        coords["pathway"] = described(("pathway",), list(PATHWAYS), None, "pathway")
        coords["origin"] = described(("origin",), list(ORIGINS), None, "origin")
    for (name, process), values in zip(model.processes.items(), course.rates.T, strict=True):
        variables[f"rate_{name}"] = described(time, values, process.unit, process.description or name)
    given, transferred = batch.initial + _added(batch), course.transferred[-1]
    gap = course.concentrations[-1] - given - transferred
    for name, quantity in (("nitrogen", "N"), ("cod", "COD")):
        content = model.content(quantity)
        error = gap @ content / ((given + abs(transferred)) @ abs(content) or 1.0)
        variables[f"{name}_balance_error"] = described((), error, "1", f"gap in the {quantity} balance, as a share")
    return Record(variables, coords, batch.attributes())


def sludge_warnings(batch: Batch, supplied: Floats) -> list[str]:
    """The file's warnings, and those about things left out of the `supplied` concentrations."""
    model, found = batch.model, list(batch.warnings)
    amounts = dict(zip(model.components, supplied, strict=True))
    populations = [name for name, entry in model.components.items() if entry.seed]
    if populations and not any(amounts[name] for name in populations):
        found.append(f"The test has no biomass. Give {' or '.join(populations)} under [initial], in g COD/m3.")
    if "nutrient" in model.document.definitions and amounts.get("S_NH4") == 0:
        found.append(
            "The test has no ammonium, so growth and denitrification all but stop. Give S_NH4 under [initial]."
        )
    return found


def _course_warnings(batch: Batch, course: Course) -> list[str]:
    found, phases = [], batch.spec.aeration
    for count, (phase, end) in enumerate(zip(phases, [*(p.at for p in phases[1:]), np.inf], strict=False), 1):
        late = (course.times > phase.at + _TIME_TO_REACH_DO) & (course.times < end)
        if phase.do is not None and (course.kla[late] >= phase.kla_max).any():
            found.append(
                f"Aeration phase {count} cannot hold a DO of {phase.do:g} g/m3 with a kLa of {phase.kla_max:g} 1/d. "
                f"Lower the DO, or raise aeration.{count}.kla_max."
            )
    for name in components_with(batch.model, "alkalinity"):
        if course.concentrations[:, list(batch.model.components).index(name)].min() < -1e-6:
            found.append(f"Alkalinity runs out, while the model keeps its pH. Give more {name} under [initial].")
    return found
