"""One run out of a study."""

import numpy as np
import xarray as xr

from stepfeed.errors import InputError


def one_run(result: xr.Dataset) -> xr.Dataset:
    """The result as a single run, without the padding that gives all scenarios of a sweep one shape."""
    if "scenario" in result.dims:
        raise InputError(
            "This figure shows one run, but the result holds a sweep.",
            "Pick a scenario first, for example with result.isel(scenario=0).",
        )
    if "scenario_error" not in result:
        return result
    if error := result.scenario_error.item():
        raise InputError(f"This scenario failed, so there is nothing to draw: {error}", "Pick one that ran.")
    kept = {"tank": np.isfinite(result.volume.values), "step": np.isin(result.step.values, result.tank_step.values)}
    if "time" in result.dims:
        kept["time"] = np.isfinite(result.influent_flow.values)
    components = [name for name in map(str, result) if name.removeprefix("effluent_").startswith("S_")]
    return result.isel(kept).drop_vars([name for name in components if np.isnan(result[name].values).all()])
