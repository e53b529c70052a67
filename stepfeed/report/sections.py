"""The sections of the report. To add one, write a function of the subject and put it in SECTIONS."""

from collections.abc import Callable
from functools import partial

import numpy as np
import xarray as xr

from stepfeed import figures
from stepfeed.figures.across_models import compares_models
from stepfeed.figures.profiles import plain_profile
from stepfeed.figures.reading import View, by_pathway, mean, resolves_days, succeeded, zones
from stepfeed.figures.sludge_line import has
from stepfeed.figures.style import PATHWAY_NAMES
from stepfeed.io.formatting import number
from stepfeed.report import answer_sections, attribution, caveats
from stepfeed.report.across_models import models
from stepfeed.report.comparison import differences, is_named, scenario_tables, setting, sweep_findings
from stepfeed.report.findings import run_findings
from stepfeed.report.optimum import optimum
from stepfeed.report.parts import Picture, Point, Row, Section, Subject, Table
from stepfeed.report.sbr import phases
from stepfeed.report.whole_plant import whole_plant
from stepfeed.results import isotopes


def findings(subject: Subject) -> Section:
    run = None if subject.is_sweep else subject.run
    points = sweep_findings(subject.result) if run is None else run_findings(run)
    if (run is None or "S_N2O" not in run) and (note := caveats.pointer_to_warnings(subject)):
        points.append(Point(note))
    return Section("Findings", points=points)


def scenarios(subject: Subject) -> Section | None:
    if not subject.is_sweep:
        return None
    picture = Picture(
        "sweep_emission",
        "N₂O emission in each scenario",
        "The emission axis includes zero, so a small change looks small.",
        [partial(figures.sweep_emission, subject.result)],
        3.8,
    )
    study, listings = subject.result, []
    if is_named(study):
        caption = "The dashed line is the first scenario that ran. Hatched bars are over an effluent limit."
        height = min(1.3 + 0.34 * study.sizes["scenario"], 15)
        panels = [partial(figures.scenario_emission, study)]
        picture = Picture("scenario_emission", picture.title, caption, panels, height)
        listings = [("What each scenario changes", differences(study))]
    drawn = subject.run is not None and "S_N2O" in subject.result and not compares_models(study)
    return Section("Scenarios", pictures=[picture] if drawn else [], tables=scenario_tables(study), listings=listings)


def first_scenario(subject: Subject) -> Section | None:
    if not subject.is_sweep or subject.run is None:
        return None
    name = setting(subject.result, int(succeeded(subject.result).argmax()))
    note = f"The figures from here on show the first scenario that ran: {name}."
    return Section("First scenario", [note], run_findings(subject.run))


def place(subject: Subject) -> Section | None:
    if (run := _with_n2o(subject)) is None or has(run, "phase_duration"):
        return None
    pictures = [
        *([answer_sections.diagram(run)] if subject.is_sweep else []),
        Picture(
            "flux_profile",
            "N₂O flux along the reactor",
            "Flux is what a gas hood on that tank would measure. Unaerated zones are shaded in all profiles.",
            [partial(figures.flux_profile, run)],
        ),
    ]
    return Section("Where it is emitted", pictures=pictures, tables=[_zone_table(run)])


def time(subject: Subject) -> Section | None:
    if (run := _with_n2o(subject)) is None or "time" not in run.dims:
        return None
    caption = "The water flows from top to bottom."
    pictures = [Picture("flux_map", "N₂O flux over place and time", caption, [partial(figures.flux_map, run)])]
    if resolves_days(run):
        caption = "Each hour is the mean over all days of the run."
        title = "N₂O flux on an average day"
        pictures.append(Picture("flux_by_hour", title, caption, [partial(figures.flux_by_hour, run)]))
    return Section("When it is emitted", pictures=pictures)


def pathways(subject: Subject) -> Section | None:
    if (run := _with_n2o(subject)) is None:
        return None
    text = (
        "Dissolved N₂O is traced from the pathway that made it to the tank where it leaves, so the shares add up to "
        "the emission. A share says where N₂O comes from, and not what a change would save. Heterotrophs also remove "
        "N₂O, so stopping a pathway of the ammonia oxidisers (AOB) can cut more than its share."
    )
    caption = "Amounts above, shares below. A large share in a tank that emits little matters little."
    picture = _pathway_picture(run, "traced", "Which pathway made the N₂O that leaves each tank", caption)
    return Section("Which pathway made it", [text, *_site_preference(run)], pictures=[picture])


def _site_preference(run: xr.Dataset) -> list[str]:
    if isotopes.IN_ALL not in run or not np.isfinite(value := float(mean(run, isotopes.IN_ALL))):
        return []
    return [
        f"If these shares are right, the emitted N₂O has a site preference of {value:.1f} ‰, which off-gas samples can "
        "test. A higher reading means more from hydroxylamine, or more N₂O reduced on the way. It cannot tell "
        "denitrification by AOB from that by heterotrophs."
    ]


def net_view(subject: Subject) -> Section | None:
    if (run := _with_n2o(subject)) is None:
        return None
    text = (
        "Many papers count what each pathway makes, and take all the N₂O that heterotrophs consume from their own "
        "share, which can then be negative. But heterotrophs consume N₂O whichever pathway made it, so they can have "
        "made most of what leaves and still be a net sink. Use this view to compare with such papers."
    )
    caption = "Amounts above, shares below. In each tank the larger of production and removal counts as 100 %."
    picture = _pathway_picture(run, "net", "What each pathway makes or removes in each tank", caption)
    return Section("Net and gross production", [text], pictures=[picture], tables=[pathway_table(run)], folded=True)


def _pathway_picture(run: xr.Dataset, view: View, title: str, caption: str) -> Picture:
    panels = [partial(draw, run, view=view) for draw in (figures.pathway_rates, figures.pathway_shares)]
    return Picture(f"pathways_{view}", title, caption, panels, 4.6)


def conditions(subject: Subject) -> Section | None:
    if (run := subject.run) is None or has(run, "phase_duration"):
        return None
    panels = [partial(figures.nitrogen_profile, run), partial(figures.oxygen_profile, run)]
    further = {"S_PO4": "Phosphate (g P/m³)", "ph": "pH"}
    panels += [partial(plain_profile, name, label, run) for name, label in further.items() if name in run.data_vars]
    caption = "Means over the run." if "time" in run.dims else "At steady state."
    picture = Picture("profiles", "Nitrogen and dissolved oxygen along the reactor", caption, panels, 2.4 * len(panels))
    return Section("Nitrogen and oxygen", pictures=[picture])


SECTIONS: list[Callable[[Subject], Section | None]] = [
    optimum,
    models,
    answer_sections.first_screen,
    answer_sections.how_much,
    answer_sections.how_sure,
    answer_sections.what_to_do,
    findings,
    scenarios,
    first_scenario,
    phases,
    place,
    time,
    pathways,
    net_view,
    attribution.made_and_left,
    conditions,
    whole_plant,
    attribution.drivers,
    attribution.hoods,
    caveats.warnings,
    caveats.assumptions,
    caveats.weak_points,
    caveats.provenance,
]


def _with_n2o(subject: Subject) -> xr.Dataset | None:
    return subject.run if subject.run is not None and "S_N2O" in subject.run else None


def _zone_table(run: xr.Dataset) -> Table:
    columns = [("Zone", ""), ("Step", ""), ("Tanks", ""), ("Volume", "m³"), ("DO", "g/m³"), ("Solids", "g TSS/m³")]
    columns += [("N₂O", "kg N/d"), ("NO", "kg N/d")]
    oxygen, solids, n2o, no = (mean(run, name) for name in ("S_O2", "solids", "n2o_emission", "no_emission"))
    rows = []
    for zone in zones(run):
        inside = slice(zone.first - 1, zone.last)
        tanks = f"{zone.first}–{zone.last}" if zone.last > zone.first else str(zone.first)
        cells = [zone.name, f"{run.tank_step.values[inside][0]:g}", tanks, number(run.volume.values[inside].sum())]
        cells += [f"{abs(oxygen[inside].mean()):.2f}", number(solids[inside].mean())]
        rows.append(Row([*cells, number(n2o[inside].sum()), number(no[inside].sum())]))
    return Table(columns, rows, "Mean conditions and emissions by zone.")


def pathway_table(run: xr.Dataset) -> Table:
    traced, net = by_pathway(run, "traced"), by_pathway(run, "net")
    gross = dict(zip(run.pathway.values, mean(run, "n2o_production"), strict=True))
    views = {"Traced emission": traced, "Net production": net, "Gross production": gross}
    rows = [
        Row([PATHWAY_NAMES[name], *(number(view[name].sum()) if name in view else "–" for view in views.values())])
        for name in traced
    ]
    rows.append(
        Row(["Total", *(number(sum(rate.sum() for rate in view.values())) for view in views.values())], "", True)
    )
    columns = [("Pathway", ""), *((heading, "kg N/d") for heading in views)]
    return Table(
        columns, rows, "The whole reactor. Net production and emission differ by the N₂O carried in the water."
    )
