"""`calibrate`: from a plant and measurements to a fitted plant."""

import os
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from stepfeed.errors import InputError, suggest
from stepfeed.results.record import Record, announce
from stepfeed.simulation import solve
from stepfeed.studies.calibration import outcome
from stepfeed.studies.calibration.measurements import Measured, read_measurements
from stepfeed.studies.calibration.outcome import Fit
from stepfeed.studies.calibration.periods import covering, last_fitted_day, within_run
from stepfeed.studies.calibration.precision import key_warnings, precision_at
from stepfeed.studies.calibration.probes import DAY
from stepfeed.studies.calibration.search import Found, Search, Target
from stepfeed.studies.calibration.seasons import lost_nitrifiers
from stepfeed.studies.calibration.setup import Key, Setup, Stage, read_setup
from stepfeed.studies.calibration.stages import default_key, default_stages
from stepfeed.studies.calibration.unknowns import full_key, unknown_of
from stepfeed.studies.evaluation import Evaluator, Failure
from stepfeed.subjects.plant import Plant
from tanks_in_series.signals import Floats


def calibrate(
    plant: Any,
    measurements: Any = None,
    *,
    setup: str | os.PathLike[str] | Mapping[str, Any] | None = None,
    fit: Sequence[str] | Mapping[str, Any] | None = None,
    columns: Mapping[str, Any] | None = None,
    hold_out: Any = None,
    skip: float | str | None = None,
    loss: str | None = None,
    starts: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: Callable[[float], None] | None = None,
) -> Fit:
    """Fit keys of a plant, or of a sensor-driven tank, to `measurements`: a file, a pandas table or a list of them.

    `setup` is a TOML file or a mapping, and the arguments after it replace its settings of the same names.
    `columns` says what each header measures, as in `{"Hood 1": "n2o_flux@4"}`. `loss` is "huber", "linear" or "cauchy",
    and `starts` is the number of searches, of which the best is kept.
    `fit` lists keys, or maps each to `(low, high)` or to `{"bounds": ..., "prior": ..., "prior_sd": ...}`.
    `hold_out` is the days at the end that are scored but not fitted, a share ("25%", the default) or their first date.
    The run's first `skip` days (1) are neither fitted nor scored. The other arguments are those of `sweep`.
    """
    given = {"fit": fit, "columns": columns, "hold_out": hold_out, "skip": skip, "loss": loss, "starts": starts}
    settings = read_setup(setup, given)
    if fit is not None and settings.stages:  # keys that are named outright replace those of the setup's stages too
        settings = settings.model_copy(update={"stages": []})
    sources = settings.data if measurements is None else measurements
    sources = sources if isinstance(sources, list | tuple) else [sources]
    if not sources:
        raise InputError("There are no measurements.", "Name their file with --data FILE, or as `data` in the setup.")
    first = solve(plant, steady=False)
    measured, warnings, checksums = read_measurements(sources, settings, first)
    if (covered := covering(plant, measured, settings.skip)) is not plant:
        plant, first = covered, solve(covered, steady=False)
    start = plant.forcing.start
    scored_from = max(settings.skip, float((first.coords["time"].values[0] - start) / DAY))
    measured = within_run(plant, measured, scored_from, warnings)
    cut = last_fitted_day(settings.hold_out, measured)
    trained = [one for one in measured if one.days[0] <= cut]
    before = _sampled(first, measured)
    for one, predicted in zip(measured, before, strict=True):
        if not np.isfinite(predicted).all():
            raise InputError(f"The plant gives no value for {one.probe.label}.", "Leave it out.", key=one.header)
    keys, stages = _plan(plant, settings, trained)
    unknowns = [unknown_of(plant, key, item) for key, item in keys.items()]
    targets = [Target(one.days[one.days <= cut], one.values[one.days <= cut], one.sigma) for one in trained]
    # Told before the search, so that nobody waits for a fit to data that were misread.
    announce(warnings, stacklevel=4)

    # The integrator releases the GIL, so threads use all cores.
    with Evaluator(plant, workers, scheduler, checkpoint, threads=True) as evaluator:
        runs = _Runs(evaluator, trained, cut, progress, (len(keys) + 1) * (8 + 6 * settings.starts))
        search = Search(runs, unknowns, targets, settings.loss)
        point = search.start
        for stage in stages:
            free = [list(keys).index(key) for key in stage.fit]
            point = search.descend(point, free, _columns_of(stage, trained)).point
        minima = search.from_starts(point, settings.starts, settings.seed)
        best = search.refine(minima[0])
        precision = precision_at(search, best.point)

    fitted = plant.with_values(search.values(best.point))
    record = solve(fitted, steady=False, whole=True)
    flags, sentences = key_warnings(search, best.point, precision)
    predictions = outcome.prediction_table(measured, before, _sampled(record, measured), cut)
    scores = outcome.score_table(predictions)
    sentences += _search_warnings(best, minima, runs) + outcome.score_warnings(scores)
    sentences += lost_nitrifiers(plant, fitted) if isinstance(plant, Plant) else []
    sentences += record.warnings
    announce(sentences, stacklevel=4)
    method = {
        "loss": settings.loss,
        "stages": [stage.model_dump() for stage in stages],
        "fit_days": [scored_from, round(cut, 4)],
        "start_costs": [found.cost for found in minima],
        "seed": settings.seed,
        "converged": best.converged,
        "runs": runs.count,
        "failed_runs": runs.failed,
        "study_fingerprint": evaluator.fingerprint,
        "data_checksums": checksums,
    }
    parameters, correlations = outcome.parameter_tables(search, best.point, precision, flags)
    facts = _column_table(measured, trained, search)
    result = record.to_dataset()
    return Fit(fitted, result, parameters, correlations, facts, predictions, scores, warnings + sentences, method)


def _sampled(record: Record, measured: Sequence[Measured], cut: float = np.inf) -> list[Floats]:
    return [one.probe.sample(record, one.origin, one.days[one.days <= cut], one.window) for one in measured]  # type: ignore[arg-type]


def _predicted(subject: Any, measured: Sequence[Measured], cut: float) -> list[Floats]:
    return _sampled(solve(subject, steady=False), measured, cut)


class _Runs:
    """Predictions for several sets of values at once, with None for a run that fails."""

    def __init__(
        self,
        evaluator: Evaluator,
        measured: Sequence[Measured],
        cut: float,
        progress: Callable[[float], None] | None,
        expected: int,
    ) -> None:
        self.evaluator, self.job = evaluator, partial(_predicted, measured=measured, cut=cut)
        self.progress, self.expected = progress, expected
        self.count = self.failed = 0

    def __call__(self, trials: list[dict[str, float]]) -> list[list[Floats] | None]:
        found = [
            None if isinstance(columns, Failure) or not all(np.isfinite(one).all() for one in columns) else columns
            for columns in (self.evaluator.map(self.job, trials) if trials else ())
        ]
        self.count += len(found)
        self.failed += sum(columns is None for columns in found)
        if self.progress:
            self.progress(float(np.tanh(self.count / self.expected)))
        return found


def _plan(plant: Any, settings: Setup, measured: Sequence[Measured]) -> tuple[dict[str, Key], list[Stage]]:
    """Every key that is fitted, and the stages that come before the fit of them all."""
    keys = {full_key(plant, key): item for key, item in settings.fit.items()}
    stages = settings.stages or ([] if keys else default_stages(plant, measured))
    stages = [
        stage.model_copy(update={"fit": list(dict.fromkeys(full_key(plant, key) for key in stage.fit))})
        for stage in stages
    ]
    for stage in stages:
        _columns_of(stage, measured)
        keys |= {key: Key() if settings.stages else default_key(plant, key) for key in stage.fit if key not in keys}
    return keys, stages


def _columns_of(stage: Stage, measured: Sequence[Measured]) -> list[int]:
    names = [(one.header, one.probe.variable) for one in measured]
    known = [name for pair in names for name in pair]
    for name in stage.measured:
        if name not in known:
            raise InputError(f"No fitted column or variable is called '{name}'.", suggest(name, known), key="stages")
    return [i for i, pair in enumerate(names) if set(pair) & set(stage.measured)]


def _search_warnings(best: Found, minima: Sequence[Found], runs: _Runs) -> list[str]:
    sentences = []
    if not best.converged:
        sentences.append("The search ran out of steps. Calibrate the fitted plant again, or fit fewer keys.")
    if runs.failed:
        sentences.append(
            f"{runs.failed} of {runs.count} trial runs failed, which may have held the search back. "
            "Bounds that keep to possible values avoid that."
        )
    # A cost is half a chi-square, so 2 is about the edge of a 95 % interval.
    if others := sum(found.cost > 1.01 * minima[0].cost + 2 for found in minima):
        sentences.append(f"{others} of {len(minima)} starts ended in a worse fit, so more starts may find a better.")
    return sentences


def _column_table(measured: Sequence[Measured], trained: Sequence[Measured], search: Search) -> pd.DataFrame:
    rows: dict[str, dict[str, Any]] = {
        one.header: {"variable": one.probe.variable, "place": one.probe.place, "unit": one.own_unit}
        | {"window": one.window}
        for one in measured
    }
    for one, target, weighting in zip(trained, search.targets, search.weightings, strict=True):
        rows[one.header] |= {
            "sigma": one.in_own_unit(weighting.sigma, is_difference=True),
            "memory": weighting.persistence.memory,
            "independent_samples": weighting.weight * len(target.days),
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("column")
