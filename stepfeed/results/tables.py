"""Results as tables for a spreadsheet."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from stepfeed.results.averages import average
from stepfeed.results.isotopes import PER_MILLE
from stepfeed.results.summary import lane_names, plant_totals, varied_keys

TANK_LAYOUT = ("zone", "tank_step", "volume", "depth", "position")
TANK_LEADING = ("n2o_emission", "n2o_flux", "n2o_production", "n2o_consumption", "n2o_emission_by_origin")
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def tank_table(result: xr.Dataset) -> pd.DataFrame:
    """One row for each tank (of each scenario), with means over the run. N2O comes first."""
    names = [str(name) for name, data in result.data_vars.items() if "tank" in data.dims]
    rest = [name for name in names if name not in TANK_LEADING and not name.endswith(("_mean", "_cumulative"))]
    rows = {dim: result.sizes[dim] for dim in ("scenario", "tank") if dim in result.dims}
    columns: dict[str, np.ndarray] = {}
    for name in (*rows, *["lane"] * bool(lane_names(result)), *TANK_LAYOUT, *TANK_LEADING, *rest):
        data = average(result, name) if "time" in result[name].dims else result[name]
        columns |= _columns(name, data, result[name].attrs.get("units", ""), rows)
    table = pd.DataFrame(columns)
    return table[table["zone"] != ""]  # a scenario with fewer tanks than the others is padded


def scenario_table(result: xr.Dataset) -> pd.DataFrame:
    """One row for each scenario: what was varied, the plant's totals, warnings, and the error if it failed."""
    rows = {"scenario": result.sizes["scenario"]}
    columns = {"scenario": result["scenario"].to_numpy()}
    columns |= {key: values.to_numpy() for key, values in varied_keys(result).items()}
    for name, total in plant_totals(result).items():
        columns |= _columns(name, total.values, total.unit, rows)
    warnings = [" ".join(json.loads(text)) for text in result["scenario_warnings"].to_numpy()]
    return pd.DataFrame({**columns, "warnings": warnings, "error": result["scenario_error"].to_numpy()})


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """Write a table that Excel opens with its accents intact, and in which no text runs as a formula."""
    safe = table.rename(columns=_as_text)
    for name in safe.select_dtypes(exclude="number"):
        safe[name] = safe[name].map(_as_text)
    safe.to_csv(path, index=False, float_format="%.8g", encoding="utf-8-sig", lineterminator="\r\n")


def header_of(path: Path) -> str:
    """The first line of a table from `write_csv`. Empty for any other file."""
    try:
        with path.open("rb") as file:
            line = file.readline(100_000).decode(errors="replace")
    except OSError:
        return ""
    return line[1:] if line.startswith("\ufeff") else ""


def _columns(name: str, data: xr.DataArray, unit: str, rows: dict[str, int]) -> dict[str, np.ndarray]:
    """`data` as one column, or as a column named `name:label` for each label of a further dimension."""
    unit = "per mille" if unit == PER_MILLE else unit
    suffix = f" ({unit})" if unit not in ("", "1") else ""
    parts = {name: data.variable}
    for dim in set(data.dims) - set(rows):
        parts = {f"{name}:{label}": data.variable.isel({dim: at}) for at, label in enumerate(data[dim].to_numpy())}
    return {title + suffix: part.set_dims(rows).to_numpy().ravel() for title, part in parts.items()}


def _as_text(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip(" ").startswith(FORMULA_STARTS) else cell
