"""Batch tests: one closed tank with timed additions, aeration phases and blocked processes."""

from collections.abc import Mapping
from os import PathLike
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import xarray as xr


def batch(source: str | PathLike[str], values: Mapping[str, Any] | None = None) -> "xr.Dataset":
    """Run `source`, a batch file or a shipped example, with `values` changed by dotted key. `elapsed` is in hours."""
    from stepfeed.simulation.batches.running import run_batch
    from stepfeed.subjects.loading import load_batch

    return run_batch(load_batch(source, values or {}))


def batch_map(source: str | PathLike[str], values: Mapping[str, Any] | None = None) -> "xr.Dataset":
    """Each pathway's N2O production over a grid of DO and nitrite (g/m3), for the sludge of the batch `source`."""
    from stepfeed.simulation.batches.mapping import map_pathways
    from stepfeed.subjects.loading import load_batch

    return map_pathways(load_batch(source, values or {}))
