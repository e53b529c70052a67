"""Join the records of many scenarios into one, on a leading `scenario` dimension.

Plain NumPy, because `xarray.concat` takes longer than solving does for steady scenarios.
"""

import json
import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from stepfeed.errors import InputError
from stepfeed.results.record import Field, Record
from stepfeed.studies.holding import fixed_settings
from stepfeed.studies.scenarios import Outcome
from stepfeed.subjects.plant import Plant

# Attributes that become a variable `scenario_<name>` as well when the scenarios differ in them.
PROVENANCE = ("model_name", "model_parameters", "input_checksums")
MOST_WARNINGS = 10


def stack(plant: Plant, outcomes: Sequence[Outcome], fingerprint: str) -> Record:
    """One record for the study. What a scenario lacks (a tank, a time, a component, or everything) is NaN or "".

    The outcomes' records are emptied on the way, so that the study is held in memory only once.
    """
    records = {row: outcome.record for row, outcome in enumerate(outcomes) if outcome.record is not None}
    first = next(iter(records.values()))
    grid = _Grid(records, len(outcomes))

    coords = {"scenario": _text([outcome.scenario.name for outcome in outcomes], "scenario")}
    for name in dict.fromkeys(name for record in records.values() for name in record.coords):
        fields = {row: record.coords[name] for row, record in records.items() if name in record.coords}
        sample = next(iter(fields.values()))
        if name in grid.labels:
            coords[name] = Field(sample.dims, grid.labels[name], sample.attrs)
        else:
            coords[name] = sample if _all_equal(fields.values()) else grid.join(fields)

    variables = {}
    for name in dict.fromkeys(name for record in records.values() for name in record.variables):
        fields = {row: record.variables.pop(name) for row, record in records.items() if name in record.variables}
        variables[name] = grid.join(fields)
    variables["scenario_error"] = _text([outcome.error for outcome in outcomes], "why the scenario failed, if it did")
    variables["scenario_warnings"] = _text([json.dumps(o.warnings) for o in outcomes], "warnings, as a JSON list")
    for name in PROVENANCE:
        if len({record.attrs[name] for record in records.values()}) > 1:
            texts = [records[row].attrs[name] if row in records else "" for row in range(len(outcomes))]
            variables[f"scenario_{name}"] = _text(texts, name.replace("_", " "))

    varied = []
    for key in dict.fromkeys(key for outcome in outcomes for key in outcome.scenario.values):
        name = re.sub(r"[^A-Za-z0-9]", "_", key)[:200]
        name = name if name[:1].isalpha() else f"key_{name}"  # a failed scenario's key may be anything
        while name in variables or name in coords:  # `temperature` and `ras.flow` are results too
            name += "_setting"
        coords[name] = _setting(plant, key, outcomes)
        varied.append(name)

    attrs = {
        **first.attrs,
        "plant_file": plant.to_toml(),
        "held": fixed_settings(plant, dict(outcome.scenario for outcome in outcomes)),
        "study_fingerprint": fingerprint,
        "varied": json.dumps(varied),
    }
    return Record(variables, coords, attrs, study_warnings(outcomes))


def study_warnings(outcomes: Sequence[Outcome]) -> list[str]:
    """The scenarios' failures and warnings, few enough to read. Each says which scenarios it concerns."""
    concerned = defaultdict(list)
    for outcome in sorted(outcomes, key=lambda outcome: not outcome.error):
        for sentence in [f"No result. {outcome.error}"] if outcome.error else outcome.warnings:
            concerned[sentence].append(outcome.scenario.name)
    sentences = []
    for sentence, names in list(concerned.items())[:MOST_WARNINGS]:
        which = f"Scenario '{names[0]}'" + (f" and {len(names) - 1} more" if len(names) > 1 else "")
        sentences.append(f"{'Every scenario' if len(names) == len(outcomes) else which}: {sentence}")
    if (more := len(concerned) - MOST_WARNINGS) > 0:
        sentences.append(f"Further warnings or failures ({more}) are listed with their scenarios in scenarios.csv.")
    return sentences


def as_text(value: Any) -> str:
    """A setting as it stands in a label, where 20.0 and 20 are the same."""
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


class _Grid:
    """The union of the scenarios' tanks, steps, times and labels, and where each scenario lies in it."""

    def __init__(self, records: dict[int, Record], rows: int) -> None:
        self.rows = rows
        self.labels: dict[str, np.ndarray] = {}
        self.places: dict[str, dict[int, np.ndarray]] = {}  # only for dimensions on which scenarios differ
        coords = {name: field for record in records.values() for name, field in record.coords.items()}
        for dim in (name for name, field in coords.items() if tuple(field.dims) == (name,)):
            fields = {row: record.coords[dim] for row, record in records.items() if dim in record.coords}
            if _all_equal(fields.values()):
                self.labels[dim] = np.asarray(coords[dim].values)
            else:
                self.labels[dim] = union = np.unique(np.concatenate([field.values for field in fields.values()]))
                self.places[dim] = {row: np.searchsorted(union, field.values) for row, field in fields.items()}

    def join(self, fields: dict[int, Field]) -> Field:
        sample = next(iter(fields.values()))
        dims = ("scenario", *sample.dims)
        ragged = any(dim in self.places for dim in sample.dims)
        if len(fields) == self.rows and not ragged:
            return Field(dims, np.array([field.values for field in fields.values()]), sample.attrs)
        shape = (self.rows, *(len(self.labels[dim]) for dim in sample.dims))
        is_text = np.asarray(sample.values).dtype.kind in "OUT"
        values = np.full(shape, "", dtype=object) if is_text else np.full(shape, np.nan)
        for row, field in fields.items():
            place: Any = np.ix_(*(self._place(dim, row) for dim in sample.dims)) if ragged else ()
            values[(row, *place)] = field.values
        return Field(dims, values.astype(str) if is_text else values, sample.attrs)

    def _place(self, dim: str, row: int) -> np.ndarray:
        return self.places[dim][row] if dim in self.places else np.arange(len(self.labels[dim]))


def _all_equal(fields: Collection[Field]) -> bool:
    first = next(iter(fields)).values
    return all(np.array_equal(first, field.values) for field in fields)


def _text(texts: Sequence[str], long_name: str) -> Field:
    # Objects, since fixed-width strings would give every scenario the room of the longest message.
    return Field(("scenario",), np.array(texts, dtype=object), {"long_name": long_name})


def _setting(plant: Plant, key: str, outcomes: Sequence[Outcome]) -> Field:
    """A varied key's value in each scenario: numbers if they all are, else text."""
    given = [outcome.scenario.values for outcome in outcomes]
    try:
        unchanged = None if all(key in values for values in given) else plant.value(key)
    except InputError:
        unchanged = None
    settings = [values.get(key, unchanged) for values in given]
    if all(value is None or (isinstance(value, int | float) and not isinstance(value, bool)) for value in settings):
        array = np.array(settings, dtype=float)
    else:
        array = np.array(["" if value is None else as_text(value) for value in settings])
    return Field(("scenario",), array, {"long_name": f"value of {key}", "key": key})
