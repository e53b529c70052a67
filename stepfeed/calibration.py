"""`stepfeed.calibrate`: the fit of `studies.calibration`, joined with the report so that it can save itself."""

import os
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import ParamSpec

from stepfeed.results.folder import REPORT, write_files
from stepfeed.studies import calibration
from stepfeed.studies.calibration.files import calibration_files, require_nothing_lost

PAGE = "calibration.html"  # a copy of the report, which the next run in the folder leaves alone
Arguments = ParamSpec("Arguments")


class Calibration(calibration.Fit):
    __doc__ = calibration.Fit.__doc__

    def save(self, folder: str | os.PathLike[str], *, report: bool = True) -> list[Path]:
        """Write plant.toml, calibration.json, predictions.csv, result.nc and any `report` to `folder`, all or none."""
        require_nothing_lost(Path(folder), [self.plant.path, *self.method["data_checksums"]])
        pages: dict[str, bytes] = {}
        if report:
            from stepfeed.report.calibration import page_files  # late, since it brings in Matplotlib

            pages = page_files(self)
        return write_files(Path(folder), {**calibration_files(self), **pages, PAGE: pages.get(REPORT)})


def _saveable(study: Callable[Arguments, calibration.Fit]) -> Callable[Arguments, Calibration]:
    @wraps(study)
    def calibrate(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Calibration:
        return Calibration(**vars(study(*arguments, **keywords)))

    calibrate.__module__ = __name__
    return calibrate


calibrate = _saveable(calibration.calibrate)
