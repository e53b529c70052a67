"""A result's summary, laid out for the terminal."""

from typing import TYPE_CHECKING, Any

from stepfeed.cli.terminal import show, show_table
from stepfeed.io.formatting import fixed, number

if TYPE_CHECKING:
    import xarray as xr

ORIGINS = {
    "hydroxylamine": "Hydroxylamine oxidation",
    "aob_denitrification": "AOB denitrification",
    "heterotrophic": "Heterotrophic denitrification",
    "external": "Influent and air",
}
EFFLUENT = {"ammonium": "ammonium", "nitrite": "nitrite", "nitrate": "nitrate", "total_nitrogen": "total N"}
LIMITED = {"ammonium": "NH4", "nitrite": "NO2", "total_nitrogen": "Total N"}
# Heading and decimals. Three narrow tables, so that each fits a console of 80 columns.
STUDY_TABLES = (
    {
        "n2o_emission": ("N2O\nkg N/d", 2),
        "n2o_emission_change": ("Change\n%", 1),
        "emission_factor": ("Factor\n% of N", 2),
    },
    {
        **{f"effluent_{name}": (f"{label}\ng N/m3", 2) for name, label in LIMITED.items()},
        "effluent_dissolved_n2o": ("N2O\ng N/m3", 4),
    },
    {
        "oxygen_demand": ("Oxygen\nkg/d", 0),
        "aeration_energy": ("Aeration\nkWh/d", 0),
        "co2e": ("CO2e\nkg/d", 0),
        "co2e_change": ("Change\n%", 1),
        "co2e_default": ("Default\nkg/d", 0),
    },
)
MOST_ROWS = 30
FOOTPRINT = ("N2O", "electricity", "pumping", "heating", "methane", "biogas")


def show_months(result: "xr.Dataset") -> None:
    """A table by month, if the result is long enough for one to tell much."""
    from stepfeed.results.inventory import monthly_table

    if "time" in result.dims and 2 < len(table := monthly_table(result)) <= MOST_ROWS:
        shown = table[["month", "days", "n2o_emission (kg d-1)", "co2e_n2o (t)"]].to_numpy()
        rows = [(month, *map(number, values)) for month, *values in shown]
        show_table(("Month", "Days", "N2O kg N/d", "t CO2e"), rows)


def _show_n2o(summary: dict[str, Any]) -> None:
    from stepfeed.results.inventory import IPCC_FACTOR, MEASURED_FACTORS

    def figure(name: str, decimals: int = 2) -> str:
        return fixed(summary[name], decimals)

    show(f"N2O emission: {figure('n2o_emission')} kg N/d, from a load of {figure('nitrogen_load', 0)} kg N/d")
    show(f"Another {figure('effluent_n2o_load')} kg N/d leaves dissolved in the effluent, and is not counted")
    if summary.get("side_stream_nitrogen_load"):
        show(f"Side streams bring another {figure('side_stream_nitrogen_load', 0)} kg N/d, which the factor leaves out")
    if "total_n2o_site_preference" in summary:
        show(f"Site preference of the emitted N2O: {figure('total_n2o_site_preference', 1)} per mille")
    if phases := summary.get("phase_n2o_emission"):
        show(f"By phase, kg N/d: {', '.join(f'{name} {fixed(emission)}' for name, emission in phases.items())}")
    if lanes := summary.get("lane_n2o_emission"):
        show(f"By lane, kg N/d: {', '.join(f'{name} {fixed(emission)}' for name, emission in lanes.items())}")
    show("")

    steps = [(f"Step {step}", fixed(factor)) for step, factor in summary["step_emission_factor"].items()]
    rows = [("Whole plant", figure("emission_factor")), *(steps if len(steps) > 1 else ())]
    rows += [
        ("IPCC default", f"{IPCC_FACTOR:g}"),
        ("Four in five real plants", "{0:g} to {2:g}".format(*MEASURED_FACTORS)),
    ]
    show_table(("Emission factor", "% of N fed"), rows)
    _show_pathways(summary)


def _show_sensor_tank(summary: dict[str, Any]) -> None:
    share, factor = fixed(summary["n2o_per_ammonia_oxidised"]), summary["emission_factor"]
    of_load = "" if factor is None else f" and {fixed(factor)} % of the stated load"
    show(f"N2O emission: {fixed(summary['n2o_emission'])} kg N/d, or {share} % of the ammonia oxidised{of_load}")
    show(f"Dissolved N2O: {fixed(summary['dissolved_n2o'], 4)} g N/m3\n")
    _show_pathways(summary)


def _show_pathways(summary: dict[str, Any]) -> None:
    traced = summary["traced_share"]
    if None in traced.values():
        show("No pathway is given a share: the emission is near zero, or its parts mostly cancel.\n")
    else:
        rows = [(ORIGINS.get(name, name), fixed(share, 1)) for name, share in traced.items()]
        show_table(("Pathway that made it", "% of emission"), rows)


def _show_year(summary: dict[str, Any], result: "xr.Dataset") -> None:
    from stepfeed.results.inventory import basis

    show(f"N2O comes to {number(summary['n2o_tonnes_co2e_per_year'])} t CO2e a year.", style="bold")
    show(f"{basis(result)}\n")
    show_months(result)


def show_answers(run: "xr.Dataset") -> None:
    """How sure the run is, and what to do first, as its report has them."""
    from stepfeed.report.answers import how_sure, what_to_do

    for answer in (how_sure(run), what_to_do(run)):
        show(f"\n{answer.question} {answer.value} {answer.unit}".rstrip().replace("₂", "2"), style="bold")
        for point in answer.points:
            show(" ".join(point).strip().replace("₂", "2"))


def show_run(summary: dict[str, Any], result: "xr.Dataset") -> None:
    def figure(name: str, decimals: int = 2) -> str:
        return fixed(summary[name], decimals)

    period = "steady state" if summary["steady"] else f"means over {summary['days']:g} d"
    period = "the cycle that repeats" if summary["steady"] and "phase_duration" in result else period
    show(f"{summary['title']} ({summary['model']}, {period})", style="bold")
    if "S_N2O" in result:
        _show_year(summary, result)
    if "n2o_per_ammonia_oxidised" in summary:
        _show_sensor_tank(summary)
        return
    if "effluent_dissolved_n2o" in summary:  # the model has N2O
        _show_n2o(summary)

    effluent = {label: f"effluent_{name}" for name, label in EFFLUENT.items() if f"effluent_{name}" in summary}
    errors = (_balance(summary[f"{name}_balance_error"]) for name in ("nitrogen", "cod"))
    footprint = (f"{name} {figure(key, 0)}" for name in FOOTPRINT if (key := f"co2e_{name.lower()}") in summary)
    lines = {
        "NO emission": f"{figure('no_emission')} kg N/d",
        "Effluent": ", ".join(f"{label} {figure(name)}" for label, name in effluent.items()) + " g N/m3",
        "Limits": _limits(summary),
        "Liquid N2O": f"{fixed(summary.get('effluent_dissolved_n2o'), 4)} g N/m3 in the effluent",
        "Aeration": f"{figure('aeration_energy', 0)} kWh/d, for an oxygen demand of {figure('oxygen_demand', 0)} kg/d",
        "CO2e": f"{figure('co2e', 0)} kg/d: {', '.join(footprint)}",
        "Default CO2e": f"{figure('co2e_default', 0)} kg/d from N2O at the default emission factor",
        "Solids": f"MLSS {figure('solids', 0)} g/m3, MLVSS {fixed(summary.get('mlvss'), 0)} g/m3",
        "Sludge made": f"{fixed(summary.get('sludge_production'), 0)} kg TSS/d",
        "Sludge age": f"{figure('sludge_age', 1)} d, of which {figure('aerobic_sludge_age', 1)} d aerobic",
        "Balances": "N closes to {} of the load, COD to {}".format(*errors),
    }
    if "effluent_phosphate" in summary:
        lines["Phosphorus"] = (
            f"phosphate {figure('effluent_phosphate')}, total P {figure('effluent_total_phosphorus')} g P/m3 in the "
            f"effluent; P closes to {_balance(summary['phosphorus_balance_error'])}"
        )
    if "lowest_ph" in summary:
        lines["pH"] = f"{figure('lowest_ph')} in the tank where it is lowest"
    if "biogas_flow" in summary:
        gas = f"{figure('biogas_flow', 0)} m3/d of biogas, with {figure('biogas_methane', 0)} kg/d of methane"
        lines["Digester"] = f"{gas}; pH {figure('digester_ph')}"
    if "reject_water_nitrogen_load" in summary:
        lines["Reject water"] = f"returns {figure('reject_water_nitrogen_load', 0)} kg N/d"
    if "quality_index" in summary:
        lines["Indices"] = (
            f"effluent quality {figure('quality_index', 0)} kg/d, operating cost {figure('cost_index', 0)}"
        )
    for label, text in lines.items():
        show(f"{label:<13}{text}")


def show_study(summary: dict[str, Any]) -> None:
    scenarios = summary["scenarios"]
    failed = sum(bool(scenario["error"]) for scenario in scenarios)
    count = f"{len(scenarios):,} {'steady' if summary['steady'] else 'dynamic'} scenario{'s' * (len(scenarios) > 1)}"
    show(f"{summary['title']} ({count}{f', {failed} failed' if failed else ''})", style="bold")
    show(f"{summary['held']}\n")
    for title, table in zip(("Emission", "Effluent", "Energy and carbon"), STUDY_TABLES, strict=True):
        columns = {name: column for name, column in table.items() if name in summary["units"]}
        rows = [_row(scenario, columns) for scenario in scenarios[:MOST_ROWS]]
        show_table((title, *(heading for heading, _ in columns.values())), rows)
    if len(scenarios) > MOST_ROWS:
        show(f"... and {len(scenarios) - MOST_ROWS:,} more in scenarios.csv\n")
    baseline = next(scenario for scenario in scenarios if scenario["name"] == summary["baseline"])
    show(f"Change is from '{baseline['name']}'. CO2e is from N2O and aeration energy.")
    show("Default is the CO2e of N2O alone at carbon.default_emission_factor (IPCC 2019: 1.6 %).")
    marked = any(scenario["within_limits"] == 0 for scenario in scenarios)
    show(f"Limits of '{baseline['name']}': {_limits(baseline)}.{' * marks a value over its limit.' * marked}\n")


def _row(scenario: dict[str, Any], columns: dict[str, tuple[str, int]]) -> list[str]:
    if scenario["error"]:
        return [scenario["name"], "failed"]
    cells = ("*" * _over(scenario, name) + fixed(scenario[name], places) for name, (_, places) in columns.items())
    return [scenario["name"], *cells]


def _over(figures: dict[str, Any], name: str) -> bool:
    limit = figures.get(f"limit_{name.removeprefix('effluent_')}")
    return limit is not None and (figures.get(name) or 0) > limit


def _limits(figures: dict[str, Any]) -> str:
    limits = [
        f"{EFFLUENT[name]} {limit:g} g N/m3 ({'exceeded' if _over(figures, f'effluent_{name}') else 'met'})"
        for name in LIMITED
        if (limit := figures.get(f"limit_{name}")) is not None
    ]
    return ", ".join(limits) or "none set; add a [limits] section to the plant file"


def _balance(error: float | None) -> str:
    return "-" if error is None else f"{abs(error):.0e}"
