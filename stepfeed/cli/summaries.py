"""A result's summary, laid out for the terminal."""

from typing import Any

from stepfeed.cli.terminal import show, show_table

ORIGINS = {
    "hydroxylamine": "Hydroxylamine oxidation",
    "aob_denitrification": "AOB denitrification",
    "heterotrophic": "Heterotrophic denitrification",
    "external": "Influent and air",
}
EFFLUENT = {"ammonium": "ammonium", "nitrite": "nitrite", "nitrate": "nitrate", "total_nitrogen": "total N"}
STUDY_COLUMNS = {
    "emission_factor": "Emission\nfactor %",
    "n2o_emission": "N2O\nkg N/d",
    "effluent_ammonium": "Effluent\nNH4 g N/m3",
    "effluent_total_nitrogen": "Effluent\ntotal N g/m3",
}
MOST_ROWS = 30


def show_run(summary: dict[str, Any]) -> None:
    def figure(name: str, decimals: int = 2) -> str:
        return _number(summary[name], decimals)

    period = "steady state" if summary["steady"] else f"means over {summary['days']:g} d"
    show(f"{summary['title']} ({summary['model']}, {period})", style="bold")
    show(f"N2O emission: {figure('n2o_emission')} kg N/d, from a load of {figure('nitrogen_load', 0)} kg N/d\n")

    steps = [(f"Step {step}", _number(factor)) for step, factor in summary["step_emission_factor"].items()]
    show_table(("Emission factor", "% of N fed"), [("Whole plant", figure("emission_factor")), *steps])

    made, net, traced = summary["n2o_production"], summary["net_share"], summary["traced_share"]
    rows = [
        (ORIGINS.get(name, name), _number(made.get(name)), _number(net.get(name), 1), _number(traced[name], 1))
        for name in traced
    ]
    show_table(("Pathway", "Made kg N/d", "Net %", "Traced %"), rows)
    show(f"Heterotrophs consume {figure('n2o_consumption')} kg N/d. Net takes all of that from their own")
    show("pathway; traced follows each pathway's N2O until it reaches the air.\n")

    held = {label: f"effluent_{name}" for name, label in EFFLUENT.items() if f"effluent_{name}" in summary}
    errors = (_balance(summary[f"{name}_balance_error"]) for name in ("nitrogen", "cod"))
    lines = {
        "NO emission": f"{figure('no_emission')} kg N/d",
        "Effluent": ", ".join(f"{label} {figure(name)}" for label, name in held.items()) + " g N/m3",
        "Solids": f"{figure('solids', 0)} g TSS/m3",
        "Sludge age": f"{figure('sludge_age', 1)} d, of which {figure('aerobic_sludge_age', 1)} d aerated",
        "Balances": "N closes to {} of the load, COD to {}".format(*errors),
    }
    for label, text in lines.items():
        show(f"{label:<13}{text}")


def show_study(summary: dict[str, Any]) -> None:
    scenarios = summary["scenarios"]
    failed = sum(bool(scenario["error"]) for scenario in scenarios)
    count = f"{len(scenarios):,} {'steady' if summary['steady'] else 'dynamic'} scenario{'s' * (len(scenarios) > 1)}"
    show(f"{summary['title']} ({count}{f', {failed} failed' if failed else ''})", style="bold")
    columns = {name: heading for name, heading in STUDY_COLUMNS.items() if name in summary["units"]}
    rows = [
        (scenario["name"], *(["failed"] if scenario["error"] else [_number(scenario[name]) for name in columns]))
        for scenario in scenarios[:MOST_ROWS]
    ]
    show()
    show_table(("Scenario", *columns.values()), rows)
    if len(scenarios) > MOST_ROWS:
        show(f"... and {len(scenarios) - MOST_ROWS:,} more in scenarios.csv\n")


def _number(value: float | None, decimals: int = 2) -> str:
    return "-" if value is None else f"{value:z.{decimals}f}"


def _balance(error: float | None) -> str:
    return "-" if error is None else f"{abs(error):.0e}"
