"""The findings and the table of a sweep. Each scenario is set against the first that ran."""

import json

import numpy as np
import xarray as xr

from stepfeed.figures.reading import mean, plant_file, succeeded, total_emission, value_text, varied
from stepfeed.figures.scenarios import key_unit
from stepfeed.report.findings import EFFLUENT, barely_nitrifies
from stepfeed.report.parts import Point, Row, Table, counted, listed, number

_SAME = 0.001  # emissions within this share of each other count as equal


def setting(sweep: xr.Dataset, index: int) -> str:
    phrases = [_phrase(key, values[index]) for key, values in varied(sweep).items()]
    return listed(phrases) or str(sweep.scenario.values[index])


def _phrase(key: str, value: object) -> str:
    if isinstance(value, float):
        for prefix, stream in (("ras.split.", "RAS"), ("feed.split.", "influent")):
            if key.startswith(prefix):
                return f"{100 * value:.6g} % of the {stream} to {key.removeprefix(prefix)}"
    return f"{key} = {value_text(value)}"


def warnings_by_scenario(sweep: xr.Dataset) -> list[list[str]]:
    return [json.loads(text or "[]") for text in sweep.scenario_warnings.values]


def sweep_findings(sweep: xr.Dataset) -> list[Point]:
    ran = succeeded(sweep)
    if not ran.any():
        return [Point("No scenario ran.", "The scenario table gives the reason for each.")]
    found = [*_ranking(sweep), _held(sweep)]
    if idle := int(barely_nitrifies(sweep).sum()):
        lead = f"The plant does not nitrify in {counted(idle, 'scenario')}."
        found.append(Point(lead, "A low emission there is no sign of good operation."))
    if failed := int((~ran).sum()):
        found.append(Point(f"{failed} of the {len(ran)} scenarios failed.", "The scenario table says why."))
    return found


def scenario_table(sweep: xr.Dataset) -> Table:
    keys = varied(sweep) or {"Scenario": sweep.scenario.values}
    total, ran = total_emission(sweep), succeeded(sweep)
    base, best = total[ran.argmax()], _lowest(sweep)
    figures = {("N₂O", "kg N/d"): total, ("Factor", "% of N load"): sweep.emission_factor.values}
    if 1 < sweep.sizes["step"] <= 4:
        for step in sweep.step.values:
            figures[f"Step {step}", "% of its feed"] = sweep.step_emission_factor.sel(step=step).values
    for name, label in EFFLUENT.items():
        if f"effluent_{name}" in sweep and name != "S_NO3":
            figures[f"Effluent {label}", "g N/m³"] = mean(sweep, f"effluent_{name}")
    figures["Sludge age", "days"] = sweep.sludge_age.values
    columns = [(key, key_unit(key) if values.dtype.kind in "iuf" else "") for key, values in keys.items()]
    warned = warnings_by_scenario(sweep)
    columns += [("N₂O change", "%"), *figures, *([("Warnings", "")] if any(warned) else [])]
    rows = []
    for index, warnings in enumerate(warned):
        cells = [value_text(values[index]) for values in keys.values()]
        if not ran[index]:
            rows.append(Row(cells, note=f"Failed: {sweep.scenario_error.values[index]}"))
            continue
        change = f"{round(100 * (total[index] / base - 1), 1) + 0:+.1f}".replace("-", "−") if base > 0 else "–"
        cells += [change, *(number(values[index]) for values in figures.values())]
        if any(warned):
            cells.append(str(len(warnings) or ""))
        rows.append(Row(cells, marked=index == best))
    caption = "Change is against the first scenario that ran. The marked row emits least among those that nitrify."
    return Table(columns, rows, caption if best is not None else "")


def _candidates(sweep: xr.Dataset) -> np.ndarray:
    """The emission of each scenario that could be recommended, else NaN: washout always wins on N2O alone."""
    if "S_N2O" not in sweep:
        return np.full(sweep.sizes["scenario"], np.nan)
    has_n2o = np.isfinite(mean(sweep, "S_N2O")).any(axis=-1)
    return np.where(has_n2o & ~barely_nitrifies(sweep), total_emission(sweep), np.nan)


def _lowest(sweep: xr.Dataset) -> int | None:
    emission = _candidates(sweep)
    return None if np.isnan(emission).all() else int(np.nanargmin(emission))


def _ranking(sweep: xr.Dataset) -> list[Point]:
    emission, best, ran = _candidates(sweep), _lowest(sweep), succeeded(sweep)
    if best is None or np.isfinite(emission).sum() < 2:
        return []
    base, worst, total = int(ran.argmax()), int(np.nanargmax(emission)), total_emission(sweep)
    among = "Among the scenarios that nitrify, the" if barely_nitrifies(sweep).any() else "The"
    if emission[worst] - emission[best] <= _SAME * abs(emission[worst]):
        return [Point(f"{among} emission does not change: it stays at {number(emission[best])} kg N/d.")]

    def against_base(index: int) -> str:
        if index == base:
            return ""
        if total[base] > 0 and np.isfinite(emission[base]):
            change = 100 * (total[index] / total[base] - 1)
            side = "less" if change < 0 else "more"
            emitted = f"That is {number(abs(change), 2)} % {side} than with {setting(sweep, base)}."
        else:
            emitted = f"The first scenario gives {number(total[base])} kg N/d."
        effluent = [
            f"{EFFLUENT[name]} from {number(values[base])} to {number(values[index])} g N/m³"
            for name in ("S_NH4", "total_nitrogen")
            if f"effluent_{name}" in sweep
            for values in [mean(sweep, f"effluent_{name}")]
        ]
        return f"{emitted} It takes effluent {listed(effluent)}."

    return [
        Point(f"{opening}, at {number(total[index])} kg N/d, with {setting(sweep, index)}.", against_base(index))
        for opening, index in ((f"{among} emission is lowest", best), ("It is highest", worst))
    ]


def _held(sweep: xr.Dataset) -> Point:
    """What stayed the same. A varied key may replace the plant file's own way of setting aeration or wastage."""
    plant, keys = plant_file(sweep), varied(sweep)
    held = []
    for control, label in (("do", "the DO set-point"), ("kla", "kLa"), ("airflow", "the airflow")):
        names = [
            zone["name"]
            for zone in plant.get("zone", [])
            if control in zone and not any(f"zone.{zone['name']}.{way}" in keys for way in ("do", "kla", "airflow"))
        ]
        if names:
            held.append(f"{label} ({', '.join(names) if len(names) <= 4 else counted(len(names), 'zone')})")
    for table, labels in (
        ("wastage", {"srt": "the sludge age", "flow": "the waste flow"}),
        ("ras", {"ratio": "the RAS ratio", "flow": "the RAS flow"}),
    ):
        if not any(f"{table}.{way}" in keys for way in labels):
            held += [label for way, label in labels.items() if way in plant.get(table, {})]
    detail = f"These scenarios hold {listed(held)}." if held else "Everything else is as in the plant file."
    return Point("The comparison depends on what is held.", detail)
