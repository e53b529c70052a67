"""A subject's data files as tables. Each is parsed once, however many variants of the subject there are."""

from collections.abc import Mapping
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np

from stepfeed.errors import InputError
from stepfeed.io.text import Snapshot
from stepfeed.subjects.files import Files, Frame
from stepfeed.subjects.values import COLDEST, LARGEST, WARMEST, FrozenDict

if TYPE_CHECKING:
    from stepfeed.io.readers import Table

DEFAULT_START = np.datetime64("2000-01-01T00:00:00")


def table_source(file: str | Frame, folder: Files, key: str) -> Snapshot | Frame:
    return file if isinstance(file, Frame) else folder.read(file, key)


def read_table(source: Snapshot | Frame, wanted: Mapping[str, str], settings: dict[str, Any], key: str) -> "Table":
    try:
        return _read_once(source, tuple(wanted.items()), FrozenDict(settings))
    except InputError as error:
        if not key.endswith(".file"):
            error.mend = f"{error.mend} Settings for this series go inside the braces of {key}.".strip()
        elif " = " in error.mend:
            error.mend += f" Settings go under [{key.removesuffix('.file')}]."
        if isinstance(source, Frame):
            error.file = str(source)
        raise


@lru_cache(maxsize=32)
def _read_once(source: Snapshot | Frame, wanted: tuple, settings: FrozenDict) -> "Table":
    from stepfeed.io.readers import read_series

    table = read_series(source.table if isinstance(source, Frame) else source, dict(wanted), **settings)
    for name, series in table.series.items():
        low, high = (COLDEST, WARMEST) if dict(wanted)[name] == "temperature" else (0.0, LARGEST)
        if (outside := ~((series.values >= low) & (series.values <= high))).any():
            value, readings = series.values[outside.argmax()], table.readings[name]
            raise InputError(
                f"The {name} is {value:g}, which is {f'above {high:g}' if value > high else f'below {low:g}'}.",
                "Correct the value, or give the column's unit.",
                file=source if isinstance(source, Snapshot) else None,
                line=readings.line_at(series.times[outside.argmax()]),
                key=f"column '{table.columns[name].header}'",
            )
        series.times.flags.writeable = series.values.flags.writeable = False
    return table
