"""The report's sections on where N2O was made, what drives it, and where to measure it."""

from functools import partial

import xarray as xr

from stepfeed import figures
from stepfeed.analysis.attribution.fate import fate_by_zone, fate_caveat
from stepfeed.analysis.attribution.hoods import best_hoods
from stepfeed.analysis.attribution.views import SPECIFIC_RATES, by_place
from stepfeed.io.formatting import fixed, number
from stepfeed.report.parts import Picture, Row, Section, Subject, Table

HOOD_COUNTS = (1, 2, 3, 4, 5)
STEADY_HOODS = "At one steady state a hood can match by luck; a dynamic run is a harder test."
_DRIVER_COLUMNS = {
    "load_per_solids": ("N load", "g N/g TSS/d"),
    "load_per_aob": ("N load", "g N/g AOB/d"),
    "specific_ammonia_oxidation_rate": ("Ammonia oxidised", "g N/g AOB/d"),
    "specific_n2o_production_rate": ("N₂O made", "g N/g AOB/d"),
    "nitrite": ("Nitrite", "g N/m³"),
    "do": ("DO", "g/m³"),
}


def fate_table(run: xr.Dataset) -> Table:
    zones = fate_by_zone(run)
    rows = [Row([str(zone), *map(number, row)]) for zone, row in zones.iterrows()]
    rows.append(Row(["Total", *map(number, zones.sum())], "", True))
    headings = ("Made", "Emitted there", "Emitted elsewhere", "Consumed", "In effluent", "In waste")
    columns = [("Zone", ""), *((heading, "kg N/d") for heading in headings)]
    return Table(columns, rows, "What becomes of the N₂O made in each zone.")


def made_and_left(subject: Subject) -> Section | None:
    if (run := _run_with(subject, "fate_emitted")) is None:
        return None
    when = "At steady state under the mean load, so totals differ from the run's. " if "time" in run.dims else ""
    picture = Picture(
        "fate_matrix",
        "The tank that made the N₂O against the tank that emitted it",
        "N₂O on the dotted line left where it was made. To its right the water carried it downstream first; "
        "to its left it came back with the return sludge or a recycle.",
        [partial(figures.fate_matrix, run)],
        4.4,
    )
    note = f"{when}N₂O from the influent or the air is left out. {fate_caveat(run)}".rstrip()
    return Section("Where it was made", [note], pictures=[picture], tables=[fate_table(run)])


def drivers(subject: Subject) -> Section | None:
    if (run := _run_with(subject, "S_NO2", *SPECIFIC_RATES)) is None or run.sizes["tank"] == 1:
        return None
    _, steps, plant = by_place(run)
    names = list(_DRIVER_COLUMNS)
    rows = [Row([str(step), *map(number, row)]) for step, row in steps[names].iterrows()]
    rows.append(Row(["Plant", *map(number, plant[names])], "", True))
    table = Table([("Step", ""), *_DRIVER_COLUMNS.values()], rows, "Means over all tanks of a step. AOB are as COD.")
    picture = Picture(
        "specific_rates",
        "What each gram of AOB does, against nitrite and DO",
        "One point for each tank. Nitrite, DO and ammonium change together, so a trend here is not proof of a cause.",
        [
            partial(figures.specific_rates, run, rate="ammonia_oxidation"),
            partial(figures.specific_rates, run, rate="n2o_production"),
        ],
        4.8,
    )
    return Section("What drives it", pictures=[picture], tables=[table])


def hoods(subject: Subject) -> Section | None:
    if (run := _run_with(subject, "n2o_flux", "position")) is None or run.sizes["tank"] < 2:
        return None
    dynamic, rows = "time" in run.dims, []
    for found in best_hoods(run, [count for count in HOOD_COUNTS if count <= run.sizes["tank"]]):
        tanks, weights = found.table["tank"], found.table["weight"]
        cells = [
            str(len(tanks)),
            ", ".join(map(str, tanks)),
            "; ".join(map(number, weights)),
            fixed(found.bias, 1, "+"),
        ]
        cells += [number(found.rms_error, 2)] * dynamic
        rows.append(Row([*cells, " to ".join(fixed(bias, 1, "+") for bias in found.misplaced_bias)]))
    columns = [("Hoods", ""), ("On tanks", ""), ("Weights", "m²"), ("Bias", "%")]
    columns += [*[("RMS error", "%")] * dynamic, ("Bias if one tank off", "%")]
    text = (
        "Each hood stands for the tanks around it, and its weight is their real area; unaerated tanks may count as "
        "zero. The places miss the plant's emission by as little as any with the usual weights, and spread it over "
        "the hoods as far as that allows. Readings are taken as exact. The places are only as good as the model's "
        "flux profile: the last column shows the bias if each hood may be one tank off within its zone."
    )
    if not dynamic:
        text += f" {STEADY_HOODS}"
    return Section("Where to measure", [text], tables=[Table(columns, rows, "The best places for gas hoods.")])


def _run_with(subject: Subject, *names: str) -> xr.Dataset | None:
    run = subject.run
    return run if run is not None and all(name in run for name in ("S_N2O", *names)) else None
