"""`stepfeed.track`: the outcome of `studies.tracking`, joined with the report so that it can save itself."""

import os
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import ParamSpec

from stepfeed.results.folder import write_files
from stepfeed.studies.tracking import following
from stepfeed.studies.tracking.outcome import Outcome

Arguments = ParamSpec("Arguments")


class Tracking(Outcome):
    __doc__ = Outcome.__doc__

    def save(self, folder: str | os.PathLike[str], *, report: bool = True) -> list[Path]:
        """Write result.nc, summary.json, the tables and any `report` to `folder`, all or none."""
        pages: dict[str, bytes] = {}
        if report:
            from stepfeed.report.page import report_files  # late, since it brings in Matplotlib

            pages = report_files(self.result)
        return write_files(Path(folder), {**self._files(), **pages})


def _saveable(study: Callable[Arguments, Outcome]) -> Callable[Arguments, Tracking]:
    @wraps(study)
    def track(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Tracking:
        return Tracking(study(*arguments, **keywords).result)

    track.__module__ = __name__
    return track


track = _saveable(following.track)
