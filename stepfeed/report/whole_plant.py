"""The report's section on a plant with a primary clarifier or a sludge line."""

import xarray as xr

from stepfeed.figures.reading import mean
from stepfeed.figures.sludge_line import has
from stepfeed.io.formatting import number
from stepfeed.report.parts import Point, Row, Section, Subject, Table
from stepfeed.results.inventory import YEAR
from stepfeed.results.sinks import SINKS
from stepfeed.results.streams import STREAMS

_FOOTPRINT = {
    "co2e_n2o": "N₂O from the tanks",
    "co2e_electricity": "Electricity for aeration",
    "co2e_pumping": "Electricity for pumping and mixing",
    "co2e_heating": "Heat that is bought for the digester",
    "co2e_methane": "Methane that leaks, or leaves dissolved in the sludge",
    "co2e_biogas": "Electricity that the biogas replaces",
    "co2e": "Total",
}


def whole_plant(subject: Subject) -> Section | None:
    if (run := subject.run) is None or not has(run, "nitrogen_sinks"):
        return None
    return Section("The whole plant", points=_findings(run), tables=[_sinks(run), _streams(run), _footprint(run)])


def _findings(run: xr.Dataset) -> list[Point]:
    def figure(name: str) -> str:
        return number(mean(run, name).item())

    points = []
    if has(run, "reject_water_flow") and run.nitrogen_load.item() > 0:
        load = (mean(run, "reject_water_flow") * mean(run, "reject_water_total_nitrogen")).item() / 1000
        share = 100 * load / run.nitrogen_load.item()
        detail = f"That is {share:.0f} % of the influent's nitrogen, which the emission factor's load leaves out."
        points.append(Point(f"Reject water returns {number(load)} kg N/d.", detail))
    if has(run, "biogas_flow"):
        detail = (
            f"It takes {figure('digester_feed_flow')} m³/d of sludge. Its pH is {mean(run, 'digester_ph').item():.2f}, "
            f"with {figure('digester_volatile_acids')} g COD/m³ of volatile acids. The gas gives "
            f"{figure('biogas_electricity')} kWh/d of electricity, and the feed needs {figure('heating_energy')} kWh/d "
            "of heat."
        )
        points.append(Point(f"The digester makes {figure('biogas_methane')} kg of methane a day.", detail))
    indices = f"{figure('quality_index')} kg/d for effluent quality, and {figure('cost_index')} for operating cost."
    return [*points, Point("The IWA benchmark's indices are", indices)]


def _sinks(run: xr.Dataset) -> Table:
    both = [run[f"{name}_sinks"].sel(sink=list(SINKS)).to_numpy() for name in ("nitrogen", "cod")]
    rows = []
    for label, *amounts in [*zip(SINKS.values(), *both, strict=True), ("Total", *(one.sum() for one in both))]:
        if any(abs(amount) > 1e-6 * one.sum() for amount, one in zip(amounts, both, strict=True)):
            pairs = [(amount, 100 * amount / (one.sum() or 1)) for amount, one in zip(amounts, both, strict=True)]
            cells = [number(value) if value else "–" for pair in pairs for value in pair]
            rows.append(Row([label, *cells], marked=label == "Total"))
    columns = [("Where it goes", ""), ("Nitrogen", "kg/d"), ("", "%"), ("COD", "kg/d"), ("", "%")]
    return Table(columns, rows, "All that the influent and the side streams bring. No row is found as a remainder.")


def _streams(run: xr.Dataset) -> Table:
    names = ("flow", "solids", "cod", "total_nitrogen")
    rows = [
        Row([label.capitalize(), *(number(mean(run, f"{stream}_{name}").item()) for name in names)])
        for stream, label in {"influent": "influent", **STREAMS, "effluent": "effluent"}.items()
        if has(run, f"{stream}_flow") and mean(run, f"{stream}_flow") > 0
    ]
    columns = [("Stream", ""), ("Flow", "m³/d"), ("Solids", "g/m³"), ("COD", "g/m³"), ("Total N", "g/m³")]
    return Table(columns, rows, "Means, weighted by flow.")


def _footprint(run: xr.Dataset) -> Table:
    rows = [
        Row([label, number(run[name].item() * YEAR / 1000)], marked=name == "co2e")
        for name, label in _FOOTPRINT.items()
        if run[name].item()
    ]
    caption = "Methane's slip and the factors are assumed unless the plant file gives them. Chemicals and the disposal "
    return Table([("Carbon account", ""), ("", "t CO₂e a year")], rows, f"{caption}of sludge are not counted.")
