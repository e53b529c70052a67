"""The few numbers that sum up a result."""

import json
import math
from typing import Any, NamedTuple

import xarray as xr

from stepfeed.results import isotopes
from stepfeed.results.averages import average
from stepfeed.results.inventory import gwp_of, how_sure_of, is_extrapolated, member_scale, tonnes_per_year, yearly_total
from stepfeed.results.record import answers_of, warnings_of
from stepfeed.results.shares import change, shares

EFFLUENT = {
    "ammonium": "effluent_S_NH4",
    "nitrite": "effluent_S_NO2",
    "nitrate": "effluent_S_NO3",
    "dissolved_n2o": "effluent_S_N2O",
    "total_nitrogen": "effluent_total_nitrogen",
}

# Variables of the result that the summary takes the means of, with their units.
PERFORMANCE = {
    "mlss": "g TSS/m3",
    "mlvss": "g VSS/m3",
    "sludge_production": "kg TSS/d",
    "oxygen_demand": "kg O2/d",
    "aeration_energy": "kWh/d",
    "co2e_n2o": "kg CO2e/d",
    "co2e_electricity": "kg CO2e/d",
    "co2e_pumping": "kg CO2e/d",
    "co2e_heating": "kg CO2e/d",
    "co2e_methane": "kg CO2e/d",
    "co2e_biogas": "kg CO2e/d",
    "co2e": "kg CO2e/d",
    "co2e_default": "kg CO2e/d",
    "limit_ammonium": "g N/m3",
    "limit_nitrite": "g N/m3",
    "limit_total_nitrogen": "g N/m3",
    "within_limits": "1",
    "pumping_energy": "kWh/d",
    "mixing_energy": "kWh/d",
    "heating_energy": "kWh/d",
    "biogas_electricity": "kWh/d",
    "biogas_flow": "m3/d",
    "biogas_methane": "kg CH4/d",
    "digester_ph": "1",
    "quality_index": "kg/d",
    "cost_index": "1",
    "effluent_total_phosphorus": "g P/m3",
    "phosphorus_balance_error": "share of load",
    "phase_n2o_emission": "kg N/d",
    "nitrogen_sinks": "kg N/d",
    "cod_sinks": "kg COD/d",
}
_FURTHER_FACTORS = ("step_emission_factor", "n2o_per_ammonia_oxidised")
COMPARED = ("n2o_emission", "aeration_energy", "co2e")


class Quantity(NamedTuple):
    values: xr.DataArray
    unit: str


def is_sensor_tank(result: xr.Dataset) -> bool:
    """Whether the result is of one tank that its sensors drive, which has no streams, steps or balances."""
    return result.attrs.get("subject") == "sensor tank"


def lane_names(result: xr.Dataset) -> list[str]:
    """The plant's lanes, in the file's order. A result of format 1 may lack the coordinate."""
    named = result["lane"].to_numpy().ravel().tolist() if "lane" in result.variables else []
    return [name for name in dict.fromkeys(named) if name]


def plant_totals(result: xr.Dataset) -> dict[str, Quantity]:
    """Means over the run for the whole plant. They keep the scenario, step, pathway and origin dimensions."""

    def all_tanks(name: str) -> xr.DataArray:
        return average(result, name).sum("tank", min_count=1)

    production, sink = all_tanks("n2o_production"), all_tanks("n2o_consumption")
    net = production - sink.where(production["pathway"] == "heterotrophic", 0).transpose(..., "pathway")
    traced_shares = _shares(all_tanks("n2o_emission_by_origin"), "origin", result)
    solids = (average(result, "solids") * result["volume"]).sum("tank", min_count=1) / result["volume"].sum("tank")
    solids = result["mlss"] if "water_volume" in result else solids  # a batch reactor's is given as when it is full
    effluent = {f"effluent_{label}": name for label, name in EFFLUENT.items() if name in result}
    totals = {
        "emission_factor": Quantity(result["emission_factor"], "%"),
        **{name: Quantity(result[name], "%") for name in _FURTHER_FACTORS if name in result},
        "nitrogen_load": Quantity(result["nitrogen_load"], "kg N/d"),
        "n2o_emission": Quantity(all_tanks("n2o_emission"), "kg N/d"),
        "n2o_tonnes_co2e_per_year": Quantity(yearly_total(result), "t CO2e/year"),
        "n2o_production": Quantity(production, "kg N/d"),
        "n2o_consumption": Quantity(sink, "kg N/d"),
        "net_share": Quantity(_shares(net, "pathway", result).where(traced_shares.notnull().all("origin")), "%"),
        "traced_share": Quantity(traced_shares, "%"),
        "no_emission": Quantity(all_tanks("no_emission"), "kg N/d"),
    }
    if is_sensor_tank(result):
        return totals | {"dissolved_n2o": Quantity(all_tanks("S_N2O"), "g N/m3")}
    totals |= {
        **{label: Quantity(average(result, name), "g N/m3") for label, name in effluent.items()},
        **{name: Quantity(average(result, name), unit) for name, unit in PERFORMANCE.items() if name in result},
        "solids": Quantity(solids, "g TSS/m3"),
        "sludge_age": Quantity(result["sludge_age"], "d"),
        "aerobic_sludge_age": Quantity(result["aerobic_sludge_age"], "d"),
        "nitrogen_balance_error": Quantity(result["nitrogen_balance_error"], "share of load"),
        "cod_balance_error": Quantity(result["cod_balance_error"], "share of load"),
    }
    if "effluent_S_N2O" in result:
        dissolved = average(result, "effluent_S_N2O") * average(result, "effluent_flow") / 1000
        totals["effluent_n2o_load"] = Quantity(dissolved, "kg N/d")
    if "side_stream_nitrogen_load" in result:
        totals["side_stream_nitrogen_load"] = Quantity(result["side_stream_nitrogen_load"], "kg N/d")
    if "effluent_S_PO4" in result:
        totals["effluent_phosphate"] = Quantity(average(result, "effluent_S_PO4"), "g P/m3")
    if "ph" in result.data_vars:
        totals["lowest_ph"] = Quantity(average(result, "ph").min("tank"), "1")
    if "reject_water_flow" in result:
        returned = average(result, "reject_water_total_nitrogen") * average(result, "reject_water_flow") / 1000
        totals["reject_water_nitrogen_load"] = Quantity(returned, "kg N/d")
    if isotopes.IN_ALL in result:
        totals[isotopes.IN_ALL] = Quantity(average(result, isotopes.IN_ALL), "per mille")
    if lanes := lane_names(result):
        emission = average(result, "n2o_emission")
        parts = [emission.where(result["lane"] == lane).sum("tank", min_count=1) for lane in lanes]
        totals["lane_n2o_emission"] = Quantity(xr.concat(parts, "lane").assign_coords(lane=lanes), "kg N/d")
    if "scenario" in result.dims:
        for name in (name for name in COMPARED if name in totals):
            values, first = totals[name].values, _baseline(result)
            load = result["nitrogen_load"].to_numpy()[first] if name == "n2o_emission" else math.nan
            totals[f"{name}_change"] = Quantity(change(values, values.to_numpy()[first], load), "%")
    return totals


def _baseline(study: xr.Dataset) -> int:
    """The scenario that changes are measured from: the first that ran."""
    return int((study["scenario_error"].to_numpy() == "").argmax())


def summarise(result: xr.Dataset) -> dict[str, Any]:
    """What summary.json holds, as plain values; `units` gives their units. None stands for an undefined number.

    For a study, the numbers of each scenario are under `scenarios`.
    """
    totals = plant_totals(result)
    summary: dict[str, Any] = {
        "title": result.attrs["title"],
        "model": result.attrs["model_name"],
        "solver": result.attrs["solver"],
        "stepfeed_version": result.attrs["stepfeed_version"],
        "steady": "time" not in result.dims,
    }
    if "scenario" in result.dims:
        summary["held"] = result.attrs.get("held", "")
        summary["baseline"] = str(result["scenario"].to_numpy()[_baseline(result)])
        summary["scenarios"] = _scenarios(result, totals)
    else:
        summary["days"] = None if summary["steady"] else _days(result)
        summary["year_is_extrapolated"] = is_extrapolated(result)
        summary |= {name: _plain(total.values.expand_dims("scenario"))[0] for name, total in totals.items()}
        summary |= _answers(result)
    summary["warnings"] = warnings_of(result)
    summary["units"] = {name: total.unit for name, total in totals.items()}
    return summary


def _answers(run: xr.Dataset) -> dict[str, Any]:
    answers, facts = answers_of(run), dict[str, Any]()
    if sure := how_sure_of(run):
        low, _, high = (tonnes_per_year(member_scale(run) * end, gwp_of(run)) for end in sure["emission"])
        facts["n2o_tonnes_co2e_per_year_interval"] = [low, high]
    return facts | ({"first_actions": answers["actions"]} if isinstance(answers.get("actions"), list) else {})


def varied_keys(result: xr.Dataset) -> dict[str, xr.DataArray]:
    """The value of each dotted key that a study varied, by scenario."""
    return {result[name].attrs["key"]: result[name] for name in json.loads(result.attrs["varied"])}


def _scenarios(result: xr.Dataset, totals: dict[str, Quantity]) -> list[dict[str, Any]]:
    settings = {key: _plain(values) for key, values in varied_keys(result).items()}
    numbers = {name: _plain(total.values) for name, total in totals.items()}
    errors, warnings = _plain(result["scenario_error"]), _plain(result["scenario_warnings"])
    return [
        {
            "name": label,
            "values": {key: values[row] for key, values in settings.items()},
            **{name: values[row] for name, values in numbers.items()},
            "warnings": json.loads(warnings[row]),
            "error": errors[row] or None,
        }
        for row, label in enumerate(_plain(result["scenario"]))
    ]


def _shares(parts: xr.DataArray, dim: str, result: xr.Dataset) -> xr.DataArray:
    parts = parts.transpose(..., dim)
    return parts.copy(data=shares(parts.to_numpy(), result["nitrogen_load"].to_numpy()))


def _days(result: xr.Dataset) -> float:
    times = result.indexes["time"]
    return (times[-1] - times[0]).total_seconds() / 86400


def _plain(data: xr.DataArray) -> list[Any]:
    """For each scenario, a value, or a dict by label if there is another dimension."""
    rows = data.transpose("scenario", ...).to_numpy().tolist()
    if data.ndim == 1:
        return [_defined(value) for value in rows]
    (dim,) = set(data.dims) - {"scenario"}
    labels = [str(label) for label in data[dim].to_numpy()]
    return [dict(zip(labels, map(_defined, row), strict=True)) for row in rows]


def _defined(value: Any) -> Any:
    return None if isinstance(value, float) and not math.isfinite(value) else value
