"""Opening the file of a plant, a sensor-driven tank or a batch test."""

from collections.abc import Mapping
from os import PathLike
from typing import Any

from stepfeed.errors import InputError
from stepfeed.io.toml import Document
from stepfeed.subjects.batch.batch import Batch
from stepfeed.subjects.files import Files
from stepfeed.subjects.plant.plant import Plant
from stepfeed.subjects.sensor_tank.tank import SensorTank
from stepfeed.subjects.source import Source, read_source
from stepfeed.subjects.subject import Subject, build


def load(source: str | PathLike[str] = "reference", values: Mapping[str, Any] | None = None) -> Plant:
    """Read a plant from `source`: a file, a folder that holds plant.toml, or the name of a shipped example.

    `values` are set by dotted key before anything is checked. The plant keeps the model and the data that it read.
    A file with a [sensors] table gives a sensor-driven tank, which stands in for a plant or says that it cannot.
    """
    return _load(source, values or {}, "")


def load_batch(source: str | PathLike[str], values: Mapping[str, Any] | None = None) -> Batch:
    """As `load`, for a batch file or one of the shipped batch tests."""
    return _load(source, values or {}, "batch")


def plant_from(tables: Document, name: str) -> Plant:
    """The plant that a file `name`.toml in the working folder would describe, if it held these tables."""
    return build(Plant, tables, Source(f"{name}.toml", "", Files(".")), {})


def _load(source: str | PathLike[str], values: Mapping[str, Any], examples: str) -> Any:
    document, origin = read_source(source, examples)
    kind: type[Subject] = Batch if examples else SensorTank if "sensors" in document else Plant
    if kind is Batch and "zone" in document and "initial" not in document:
        raise InputError("This is a plant file, not a batch file.", "Run it with `stepfeed run`.", file=origin.path)
    if kind is Plant and "initial" in document and "zone" not in document:
        raise InputError("This is a batch file, not a plant file.", "Run it with `stepfeed batch`.", file=origin.path)
    return build(kind, document, origin, values)
