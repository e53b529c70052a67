"""The folder of files that a run or a study leaves."""

import json
from collections.abc import Callable
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import xarray as xr

from stepfeed.files import replacing_together
from stepfeed.results.netcdf import write_netcdf
from stepfeed.results.summary import summarise
from stepfeed.results.tables import is_scenario_table, scenario_table, tank_table, write_csv

RESULT, SUMMARY, TANKS, SCENARIOS, REPORT = "result.nc", "summary.json", "tanks.csv", "scenarios.csv", "report.html"


def write_folder(
    result: xr.Dataset,
    folder: Path,
    write_report: Callable[[xr.Dataset, Path], object] | None = None,
    streamed: Path | None = None,
) -> list[Path]:
    """Replace the folder's set of result files, all or none, and return the paths written.

    Files of the earlier set that this result does not have are removed, so none can be taken for the new one's.
    If the result is in the file `streamed` already, it is closed and that file is moved.
    """
    writers: dict[str, Callable[[Path], object] | None] = {
        RESULT: None if streamed else lambda path: write_netcdf(result, path),
        SUMMARY: lambda path: _write_json(summarise(result), path),
        TANKS: lambda path: write_csv(tank_table(result), path),
    }
    if "scenario" in result.dims:
        writers[SCENARIOS] = lambda path: write_csv(scenario_table(result), path)
    elif is_scenario_table(folder / SCENARIOS):
        writers[SCENARIOS] = None
    writers[REPORT] = None
    if write_report:
        writers |= {name: partial(_write_bytes, content) for name, content in _drawn(result, write_report).items()}

    with replacing_together([folder / name for name in writers]) as drafts:
        for write, draft in zip(writers.values(), drafts, strict=True):
            if write:
                write(draft)
        if streamed:
            result.close()
            streamed.replace(drafts[0])
    return [folder / name for name, write in writers.items() if write or name == RESULT]


def _drawn(result: xr.Dataset, write_report: Callable[[xr.Dataset, Path], object]) -> dict[str, bytes]:
    """The report and the figures that go beside it, drawn elsewhere so that they can be replaced with the rest."""
    with TemporaryDirectory(prefix="stepfeed-", ignore_cleanup_errors=True) as scratch:
        write_report(result, Path(scratch, REPORT))
        paths = filter(Path.is_file, Path(scratch).rglob("*"))
        return {str(path.relative_to(scratch)): path.read_bytes() for path in paths}


def _write_bytes(content: bytes, path: Path) -> None:
    path.write_bytes(content)


def _write_json(content: dict[str, Any], path: Path) -> None:
    # ASCII escapes read rightly whichever encoding the reader assumes.
    path.write_text(json.dumps(content, indent=2, allow_nan=False) + "\n", encoding="ascii")
