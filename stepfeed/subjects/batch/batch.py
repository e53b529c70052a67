"""A batch test: checked once, and never changed."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from stepfeed.errors import InputError, suggest
from stepfeed.io.schema import validated
from stepfeed.io.toml import Document
from stepfeed.subjects.batch.schema import REPEATED, BatchSpec
from stepfeed.subjects.biology import build_model, unit_kinds, unused_ph
from stepfeed.subjects.source import Source
from stepfeed.subjects.subject import Subject
from stepfeed.subjects.values import number
from stepfeed.version import __version__
from tanks_in_series import Model
from tanks_in_series.signals import Floats

MOST_SAMPLES = 100_000


@dataclass(frozen=True, eq=False)
class Batch(Subject):
    """A batch test. `initial` and each of `additions` (by time, d) hold one value for each component."""

    spec: BatchSpec
    initial: Floats
    additions: tuple[tuple[float, Floats], ...]
    _document: Document
    _source: Source

    _schema = BatchSpec

    @classmethod
    def _build(cls, document: Document, source: Source) -> Self:
        spec = validated(BatchSpec, document)
        if spec.output_interval and spec.duration / spec.output_interval > MOST_SAMPLES:
            raise InputError(
                f"This gives over {MOST_SAMPLES:,} rows.", "Give a longer interval.", key="output_interval"
            )
        for name, ends in spec.map:
            if not isinstance(ends, tuple) or len(ends) != 2 or ends[0] >= ends[1]:
                raise InputError(
                    "Two rising values are needed.", "Write the ends, such as [0.1, 5].", key=f"map.{name}"
                )
        _check_times(spec)
        model = build_model(spec.model, source.files)
        for count, block in enumerate(spec.block, 1):
            for name in block.processes:
                if name not in model.processes:
                    cause, mend = f"The model {model.name} has no process '{name}'.", suggest(name, model.processes, 40)
                    raise InputError(cause, mend, key=f"block.{count}.processes")
        additions = []
        for count, addition in enumerate(spec.addition, 1):
            if not addition.model_extra:
                raise InputError("Nothing is added.", "Add a line such as S_NO2 = 5.", key=f"addition.{count}")
            additions.append((addition.at, _amounts(addition.model_extra, model, f"addition.{count}")))
        # A misspelt component that is set to None leaves no trace in the tables.
        _amounts(
            {key.removeprefix("initial."): 0 for key in source.changed if key.startswith("initial.")}, model, "initial"
        )
        return cls(spec, _amounts(spec.initial, model, "initial"), tuple(additions), document, source)

    @property
    def _settings(self) -> BatchSpec:
        return self.spec

    @property
    def warnings(self) -> list[str]:
        """What is doubtful about the input. The sludge is judged when the test is run."""
        return unused_ph(self.model, ["ph"] if self.spec.ph else [])

    @classmethod
    def _open_keys(cls, document: Document, model: Model) -> Iterator[str]:
        return (f"initial.{name}" for name in model.components)

    def attributes(self) -> dict[str, str]:
        """What a result records of the test."""
        return {
            "title": self.name,
            "model": self.model.name,
            "batch": self.spec.model_dump_json(exclude_none=True),
            "parameters": json.dumps({name: entry.value for name, entry in self.model.parameters.items()}),
            "stepfeed_version": __version__,
        }


def _check_times(spec: BatchSpec) -> None:
    for section in REPEATED:
        for count, event in enumerate(getattr(spec, section), 1):
            if event.at >= spec.duration:
                cause = f"{event.at * 24:g} h is not before the end of the test, at {spec.duration * 24:g} h."
                mend = 'Give an earlier time or a longer duration. A bare number is in days; write hours as "0.5 h".'
                raise InputError(cause, mend, key=f"{section}.{count}.at")
    for count, (earlier, later) in enumerate(zip(spec.aeration, spec.aeration[1:], strict=False), 2):
        if later.at <= earlier.at:
            mend = 'List the phases in order, each with its start, such as at = "1 h".'
            raise InputError("This phase does not start after the one before it.", mend, key=f"aeration.{count}.at")


def _amounts(given: Mapping[str, Any], model: Model, section: str) -> Floats:
    kinds, amounts = unit_kinds(model), dict.fromkeys(model.components, 0.0)
    for name, value in given.items():
        if name not in kinds:
            # The nearest name is often another substance, as S_O2 is to S_NO2, so list them all.
            mend = f"Choose from: {', '.join(kinds)}."
            if name in BatchSpec.model_fields:
                mend = "It belongs at the top of the file, before any section."
            raise InputError(f"The model {model.name} has no such component.", mend, key=f"{section}.{name}")
        try:
            amounts[name] = number(kinds[name], high=3e6)(value)
        except InputError as error:
            raise InputError(error.cause, error.mend, key=f"{section}.{name}") from None
    return np.array(list(amounts.values()))
