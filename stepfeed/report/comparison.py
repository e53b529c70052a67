"""The findings and the tables of a sweep or a comparison. Each scenario is set against the first that ran."""

import json

import numpy as np
import xarray as xr

from stepfeed.figures.reading import mean, succeeded, total_emission, value_text, varied
from stepfeed.figures.scenarios import key_unit
from stepfeed.io.formatting import fixed, number
from stepfeed.report.findings import EFFLUENT, barely_nitrifies
from stepfeed.report.parts import Point, Row, Table, counted, listed
from stepfeed.report.performance import LIMIT_NAMES, exceeded
from stepfeed.results.performance import LIMITED
from stepfeed.results.shares import change

_SAME = 0.001  # emissions within this share of each other count as equal
_CARBON = {
    "oxygen_demand": ("Oxygen demand", "kg/d"),
    "aeration_energy": ("Aeration energy", "kWh/d"),
    "co2e_n2o": ("N₂O", "kg CO₂e/d"),
    "co2e_electricity": ("Electricity", "kg CO₂e/d"),
    "co2e_pumping": ("Pumps and mixers", "kg CO₂e/d"),
    "co2e_heating": ("Heat", "kg CO₂e/d"),
    "co2e_methane": ("Methane", "kg CO₂e/d"),
    "co2e_biogas": ("Biogas", "kg CO₂e/d"),
    "co2e": ("Total", "kg CO₂e/d"),
}


def is_named(study: xr.Dataset) -> bool:
    """Whether the user named the scenarios, rather than varied keys over a grid."""
    return "scenario_values" in study.attrs


def setting(sweep: xr.Dataset, index: int) -> str:
    if is_named(sweep):
        return f"“{sweep.scenario.values[index]}”"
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
    found = [*_ranking(sweep), _limits(sweep)]
    if held := sweep.attrs.get("held"):
        found.append(Point("The comparison depends on what is held.", held))
    if idle := int(barely_nitrifies(sweep).sum()):
        lead = f"The plant does not nitrify in {counted(idle, 'scenario')}."
        found.append(Point(lead, "A low emission there is no sign of good operation."))
    if failed := int((~ran).sum()):
        found.append(Point(f"{failed} of the {len(ran)} scenarios failed.", "The scenario table says why."))
    return found


def scenario_tables(study: xr.Dataset) -> list[Table]:
    """N2O, the effluent, and energy and carbon: apart, so that each is narrow enough to read."""
    tables = [scenario_table(study), _effluent_table(study)]
    if "co2e" in study:
        tables.append(_carbon_table(study))
    return tables


def scenario_table(sweep: xr.Dataset) -> Table:
    total = total_emission(sweep)
    figures = {
        ("N₂O change", "%"): _changes(sweep, total),
        ("N₂O", "kg N/d"): _numbers(total),
        ("Factor", "% of N load"): _numbers(sweep.emission_factor.values),
    }
    if 1 < sweep.sizes["step"] <= 4:
        for step in sweep.step.values:
            figures[f"Step {step}", "% of its feed"] = _numbers(sweep.step_emission_factor.sel(step=step).values)
    figures["Sludge age", "days"] = _numbers(sweep.sludge_age.values)
    if any(warned := warnings_by_scenario(sweep)):
        figures["Warnings", ""] = [str(len(warnings) or "") for warnings in warned]
    caption = f"Change is against {setting(sweep, int(succeeded(sweep).argmax()))}."
    if _lowest(sweep) is not None:
        caption += f" The marked row emits least among those that {_eligible(sweep)}."
    return _table(sweep, figures, caption, explain=True)


def _effluent_table(study: xr.Dataset) -> Table:
    over, figures = exceeded(study), {}
    for name, variable in LIMITED.items():
        if variable not in study:
            continue
        cells, unit = _numbers(mean(study, variable)), "g N/m³"
        if name in over:
            limits = study[f"limit_{name}"].values
            if len(distinct := set(limits[succeeded(study)].tolist())) == 1:
                unit += f", limit {distinct.pop():g}"
            for index in np.flatnonzero(over[name]):
                cells[index] = f"▲\u00a0{cells[index]}" + (f" (limit {limits[index]:g})" if distinct else "")
        figures[f"Effluent {LIMIT_NAMES[name]}", unit] = cells
    if "effluent_S_N2O" in study:
        figures["Dissolved N₂O", "g N/m³"] = _numbers(mean(study, "effluent_S_N2O"))
    limits_note = "▲ marks a value over its limit." if over else "The plant file sets no [limits]."
    return _table(study, figures, f"The effluent, as flow-weighted means. {limits_note}")


def _carbon_table(study: xr.Dataset) -> Table:
    figures = {column: _numbers(study[name].values) for name, column in _CARBON.items() if name in study}
    figures["Total change", "%"] = _changes(study, study.co2e.values)
    figures["N₂O at default factor", "kg CO₂e/d"] = _numbers(study.co2e_default.values)
    return _table(study, figures, "Energy and carbon. The factors are listed under Assumptions.")


def _table(study: xr.Dataset, figures: dict[tuple[str, str], list[str]], caption: str, explain: bool = False) -> Table:
    keys = ({} if is_named(study) else varied(study)) or {"Scenario": study.scenario.values}
    columns = [(key, key_unit(key) if values.dtype.kind in "iuf" else "") for key, values in keys.items()]
    best, rows = _lowest(study), []
    for index, error in enumerate(study.scenario_error.values):
        cells = [value_text(values[index]) for values in keys.values()]
        if error:
            rows.append(Row(cells, note=f"Failed: {error}" if explain else "Failed"))
        else:
            rows.append(Row([*cells, *(column[index] for column in figures.values())], marked=index == best))
    return Table([*columns, *figures], rows, caption)


def _numbers(values: np.ndarray) -> list[str]:
    return [number(value) for value in values]


def _changes(study: xr.Dataset, values: np.ndarray) -> list[str]:
    first = succeeded(study).argmax()
    changes = change(values, values[first], study.nitrogen_load.values[first])
    return [fixed(percent, 1, "+") for percent in changes]


def differences(study: xr.Dataset) -> str:
    """What each named scenario changes, a line for each."""
    changes = json.loads(study.attrs.get("scenario_values", "{}"))
    return "\n".join(
        f"{name}: {', '.join(f'{key} = {value_text(value)}' for key, value in values.items()) or 'unchanged'}"
        for name, values in changes.items()
        if name in study.scenario.values
    )


def _over_limits(study: xr.Dataset) -> np.ndarray:
    return study.within_limits.values == 0 if "within_limits" in study else np.zeros(study.sizes["scenario"], bool)


def _eligible(study: xr.Dataset) -> str:
    return "nitrify and meet the limits" if exceeded(study) else "nitrify"


def _limits(study: xr.Dataset) -> Point:
    if not (over := exceeded(study)):
        return Point(
            "No effluent limits are set.", "Add [limits] to the plant file, so that the ranking respects them."
        )
    if not (broken := _over_limits(study)).any():
        return Point("Every scenario that ran meets the effluent limits.")
    counts = listed([f"{LIMIT_NAMES[name]} in {int(where.sum())}" for name, where in over.items() if where.any()])
    if broken.sum() == succeeded(study).sum():
        return Point("No scenario meets the effluent limits.", f"The limit is exceeded for {counts}.")
    lead = f"The effluent is over a limit in {counted(int(broken.sum()), 'scenario')}."
    return Point(lead, f"The limit is exceeded for {counts}. Such scenarios are not ranked.")


def _candidates(sweep: xr.Dataset) -> np.ndarray:
    """The emission of each scenario that could be recommended, else NaN: washout always wins on N2O alone."""
    if "S_N2O" not in sweep:
        return np.full(sweep.sizes["scenario"], np.nan)
    has_n2o = np.isfinite(mean(sweep, "S_N2O")).any(axis=-1)
    return np.where(has_n2o & ~barely_nitrifies(sweep) & ~_over_limits(sweep), total_emission(sweep), np.nan)


def _lowest(sweep: xr.Dataset) -> int | None:
    emission = _candidates(sweep)
    return None if np.isnan(emission).all() else int(np.nanargmin(emission))


def _ranking(sweep: xr.Dataset) -> list[Point]:
    emission, best, ran = _candidates(sweep), _lowest(sweep), succeeded(sweep)
    if best is None or ran.sum() < 2:
        return []
    base, worst, total = int(ran.argmax()), int(np.nanargmax(emission)), total_emission(sweep)
    if np.isfinite(emission).sum() == 1:
        lead = f"Of the scenarios, only {setting(sweep, best)} is among those that {_eligible(sweep)}."
        return [Point(lead, f"It emits {number(emission[best])} kg N/d.")]
    among = f"Among the scenarios that {_eligible(sweep)}, the" if np.isnan(emission[ran]).any() else "The"
    if emission[worst] - emission[best] <= _SAME * abs(emission[worst]):
        return [Point(f"{among} emission does not change: it stays at {number(emission[best])} kg N/d.")]

    def against_base(index: int) -> str:
        if index == base:
            return ""
        percent = change(total[index], total[base], sweep.nitrogen_load.values[base])
        if np.isfinite(percent) and not barely_nitrifies(sweep)[base]:
            side = "less" if percent < 0 else "more"
            emitted = f"That is {number(abs(percent), 2)} % {side} than with {setting(sweep, base)}."
        else:
            emitted = f"The first scenario gives {number(total[base])} kg N/d."
        effluent = [
            f"{EFFLUENT[name]} from {number(values[base])} to {number(values[index])} g N/m³"
            for name in ("S_NH4", "total_nitrogen")
            if f"effluent_{name}" in sweep
            for values in [mean(sweep, f"effluent_{name}")]
        ]
        counted_in = "of the whole plant" if "co2e_pumping" in sweep else "from N₂O and aeration"
        carbon = (
            f" CO₂e {counted_in} changes by {_changes(sweep, sweep.co2e.values)[index]} %." if "co2e" in sweep else ""
        )
        return f"{emitted} It takes effluent {listed(effluent)}.{carbon}"

    return [
        Point(f"{opening}, at {number(total[index])} kg N/d, with {setting(sweep, index)}.", against_base(index))
        for opening, index in ((f"{among} emission is lowest", best), ("It is highest", worst))
    ]
