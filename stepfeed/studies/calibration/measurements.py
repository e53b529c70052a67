"""Measured columns, each with its probe, through the common reader."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from stepfeed.errors import InputError, suggest
from stepfeed.io.clock import Clock
from stepfeed.io.readers import Readings, ReadOptions, read_series
from stepfeed.io.readers.grid import cell_text
from stepfeed.io.readers.names import fold, split_header, time_part
from stepfeed.io.readers.series import merge_repeats
from stepfeed.io.readers.sources import open_grid
from stepfeed.io.readers.tags import spread_tags
from stepfeed.io.units import conversion
from stepfeed.results import isotopes
from stepfeed.results.record import Record
from stepfeed.studies.calibration.probes import Probe, place_probe, understand
from stepfeed.studies.calibration.setup import Column, Setup, shipped
from tanks_in_series.signals import Floats

# What a plant is told rather than what it predicts. A shared log often has them, and they say nothing of the fit.
_INPUTS = ("temperature", "influent_")


@dataclass(frozen=True, eq=False)
class Measured:
    """Values in the variable's unit, at `days` on `clock`, or as means over the `window` (d) that ends then.

    `readings` are on the clock of the file, whose name is `source` and whose unit is `unit`.
    """

    header: str
    probe: Probe
    days: Floats
    values: Floats
    window: float
    sigma: float | None
    clock: Clock
    source: str = ""
    readings: Readings | None = None
    unit: str = ""

    def in_own_unit(self, values: Any, *, is_difference: bool = False) -> Any:
        """Values in the variable's unit, converted to the unit of the column."""
        scale, offset = conversion(self.unit, self.probe.kind) or (1.0, 0.0)
        return (values - offset * (not is_difference)) / scale

    @property
    def own_unit(self) -> str:
        """The column's unit, spelt as in results if it is the same."""
        return self.probe.unit if conversion(self.unit, self.probe.kind) in (None, (1, 0)) else self.unit

    @property
    def origin(self) -> np.datetime64 | None:
        """What the clock reads on day 0. Plain days have none."""
        return self.clock.start


def read_measurements(
    sources: Sequence[Any], setup: Setup, record: Record
) -> tuple[list[Measured], list[str], dict[str, str]]:
    """The columns of all sources, their warnings, and each file's SHA-256. `record` shows what can be measured."""
    found: list[Measured] = []
    warnings: list[str] = []
    checksums, headers_read = {}, set[str]()
    for source in (shipped(source, ".csv") for source in sources):
        is_file = isinstance(source, str | os.PathLike)
        try:
            checksum = _read(source, setup, record, found, warnings, headers_read)
        except InputError as error:
            error.file = error.file or (source if is_file else None)
            raise
        if is_file:
            checksums[os.path.abspath(source)] = checksum  # noqa: PTH100 (links stay as they were named)
    for header in setup.columns.keys() - headers_read:
        raise InputError("The data have no such column.", suggest(header, headers_read), key=f"columns.{header}")
    for header in setup.read.get("flags", {}).keys() - headers_read:
        raise InputError("The data have no such column.", suggest(header, headers_read), key=f"read.flags.{header}")
    headers = [one.header for one in found]
    for header in {header for header in headers if headers.count(header) > 1}:
        raise InputError(f"More than one file has the column '{header}'.", "Join the files, or rename one column.")
    return found, warnings, checksums


def _read(
    source: Any, setup: Setup, record: Record, found: list[Measured], warnings: list[str], headers_read: set[str]
) -> str:
    settings = dict(setup.read)
    time_columns = {part: str(settings.pop(part)) for part in ("date", "time") if part in settings}
    tables = {setting: settings.pop(setting, {}) for setting in ("units", "flags")}
    for setting, example in (("units", "mg N/L"), ("flags", "NH4 quality")):
        if not isinstance(tables[setting], dict):
            mend = f'Write {setting} = {{ "S_NH4@8" = "{example}" }}.'
            raise InputError("This must be a table.", mend, key=f"read.{setting}")
    options = merge_repeats(ReadOptions(), settings | {"fill": "none"})

    def is_known(header: str) -> bool:
        return bool(header in setup.columns or time_part(header) or understand(header, record))

    grid = spread_tags(open_grid(source, options, is_known, None)[0], is_known)
    columns: dict[str, tuple[str, Column, Probe]] = {}
    left_out = []
    for place, header in enumerate(grid.headers):
        if not header:
            continue
        listed = next((name for name in (header, split_header(header)[0]) if name in setup.columns), None)
        headers_read.add(listed or header)
        if listed and not setup.columns[listed].use:
            left_out.append(header)
            continue
        plain = understand(header, record)
        if isotopes.BY_TANK not in record.variables and fold(isotopes.BY_TANK) in fold(header):
            mend = "Add the line [site_preference] to the file of a whole plant whose model has N2O."
            raise InputError("The plant does not work out a site preference.", mend, key=header)
        if listed:
            name, column = plain[0] if plain else split_header(header)[0], _from_setup(listed, setup, plain, record)
        elif plain and record.variables[str(plain[1].variable)].attrs.get("source") == "sensor":
            left_out.append(header)  # it drives the tank
            continue
        elif plain and not time_part(header) and not str(plain[1].variable).startswith(_INPUTS):
            name, column = plain
        else:
            continue
        if name in columns:
            raise InputError(f"Two columns are called '{name}'.", "Rename one.", line=grid.header_line)
        try:
            columns[name] = header, column, place_probe(column, record, header)
        except InputError:
            # Where an empty column was not measured does not matter.
            if listed or grid.tags_on or any(cell_text(row[place]) for row in grid.head):
                raise
    if not columns:
        raise InputError(
            f"None of the columns names a result variable: {', '.join(filter(None, grid.headers[:12]))}.",
            "Name them like n2o_flux@4, S_NH4 tank 8 or effluent_S_NO3, or list them under [columns] in a setup file.",
        )
    names = {*columns, *(header for header, _, _ in columns.values())}
    own = {setting: {name: text for name, text in given.items() if name in names} for setting, given in tables.items()}
    table = read_series(
        source,
        {name: probe.kind for name, (_, _, probe) in columns.items()},
        columns={name: header for name, (header, _, _) in columns.items()} | time_columns,
        units=own["units"] | {name: column.unit for name, (_, column, _) in columns.items() if column.unit},
        flags=own["flags"] | {name: one.flag for name, (_, one, _) in columns.items() if one.flag is not None},
        quantities={name: probe.bare for name, (_, _, probe) in columns.items()},
        options=options,
    )
    headers_read.update(names)
    file = Path(source).name if isinstance(source, str | os.PathLike) else "The table of measurements"
    warnings += [f"{file}: {warning}" for warning in table.warnings]
    if unused := [header for header in table.unused if header not in left_out]:
        warnings.append(f"These columns were not used: {', '.join(unused)}. A setup's [columns] can say what they are.")
    for name, series in table.series.items():
        header, column, probe = columns[name]
        days = series.times + (column.window if column.stamp == "start" else 0)
        origin = table.clock, file, table.readings[name], table.columns[name].unit
        found.append(Measured(header, probe, days, series.values, column.window, column.sigma, *origin))
    return table.checksum


def _from_setup(header: str, setup: Setup, plain: tuple[str, Column] | None, record: Record) -> Column:
    """The setup's settings, over whatever its `variable` or the header itself says."""
    listed = setup.columns[header]
    if listed.variable:
        plain = understand(listed.variable, record) or None
    if plain is None:
        mend = suggest(listed.variable, record.variables) if listed.variable else 'Give it, like variable = "S_NH4".'
        raise InputError("It is not known which variable this is.", mend, key=f"columns.{header}")
    settings = listed.model_dump(exclude_unset=True, exclude={"variable"})
    if settings.keys() & {"tank", "position"}:
        settings = {"tank": None, "position": None} | settings
    return plain[1].model_copy(update=settings)
