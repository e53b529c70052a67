"""The sections that say how far to trust the result: warnings, assumptions, weak points and provenance."""

import json
from collections import defaultdict

import numpy as np
import xarray as xr

from stepfeed.figures.reading import mean, plant_file, total_emission
from stepfeed.io.formatting import number
from stepfeed.report.comparison import setting, warnings_by_scenario
from stepfeed.report.parts import Point, Section, Subject, counted
from stepfeed.report.performance import factors
from stepfeed.results.record import warnings_of
from stepfeed.results.shares import is_measurable

_MOST_WARNINGS = 30


def all_warnings(subject: Subject) -> list[Point]:
    result = subject.result
    if not subject.is_sweep:
        return [Point("", sentence) for sentence in warnings_of(result)]
    scenarios = defaultdict(list)
    for index, sentences in enumerate(warnings_by_scenario(result)):
        for sentence in sentences:
            scenarios[sentence].append(index)
    points = []
    for sentence, found in scenarios.items():
        more = f" and {counted(len(found) - 1, 'other scenario')}" if len(found) > 1 else ""
        points.append(Point(f"{setting(result, found[0])}{more}:", sentence))
    return points


def pointer_to_warnings(subject: Subject) -> str:
    count = len(all_warnings(subject))
    return f"Read the {counted(count, 'warning').removeprefix('1 ')} below before using these figures." if count else ""


def warnings(subject: Subject) -> Section:
    points = all_warnings(subject)
    if not points:
        return Section("Warnings", ["The scenarios that ran gave none." if subject.is_sweep else "There were none."])
    rest = [f"{point.lead} {point.detail}".strip() for point in points[_MOST_WARNINGS:]]
    folded = [(counted(len(rest), "more warning"), "\n".join(rest))] if rest else []
    return Section("Warnings", points=points[:_MOST_WARNINGS], listings=folded, alert=True)


def assumptions(subject: Subject) -> Section:
    result, plant = subject.result, plant_file(subject.result)
    clarifier = "a layered settler" if "area" in plant.get("clarifier", {}) else "ideal and has no volume"
    points = [
        Point("These are model results.", "Check them against gas or liquid measurements before you act on them."),
        Point("Tanks.", "Each is completely mixed. Feed, return sludge and recycles enter a zone's first tank."),
        Point("Settling.", "The reactor stays mixed, and goes on reacting, while it settles and decants.")
        if plant.get("phase")
        else Point("Clarifier.", f"It is {clarifier}. Nothing reacts or is emitted there."),
        Point(
            "Emission factor.",
            "It is the N₂O-N emitted from the tanks over the influent's total N. A step's factor uses its own tanks "
            "and its own feed. N₂O that leaves dissolved in the effluent is not counted.",
        ),
    ]
    if plant.get("gas", {}).get("stripping", "kla") == "kla":
        stripping = (
            "Gases leave at the oxygen kLa, scaled by the square root of their relative diffusivity. Bubbles never "
            "saturate, which overstates stripping in a deep fine-bubble tank. Unaerated tanks strip at their surface."
        )
        points.append(Point("Stripping.", stripping))
    else:
        points.append(Point("Stripping.", "Bubbles approach saturation as they rise, so deep tanks strip less."))
    if "time" in result.dims:
        origin = (
            "the end of an earlier result" if "continues" in result.attrs else "the steady state under its mean load"
        )
        left_out = f" Its first {days:g} days are left out." if (days := plant.get("run", {}).get("spin_up")) else ""
        points.append(Point("Start.", f"The run starts from {origin}.{left_out}"))
    else:
        points.append(
            Point("Steady state.", "The load is constant. A varying load of the same mean may emit more or less.")
        )
    return Section("Assumptions", points=[*points, *factors(result)])


def weak_points(subject: Subject) -> Section | None:
    run = subject.run
    if run is None:
        return None
    model = run.scenario_model_name.item() if "scenario_model_name" in run else run.attrs.get("model_name", "")
    if model not in _WEAK_POINTS:
        return None
    return Section(f"Weak points of the {model} model", points=_WEAK_POINTS[model](run))


def _ni2015(run: xr.Dataset) -> list[Point]:
    made = mean(run, "n2o_production")[list(run.pathway.values).index("aob_denitrification")]
    unaerated, load = made[run.aerated.values == 0].sum(), run.nitrogen_load.item()
    here = f" Here that is {100 * unaerated / made.sum():.0f} % of it." if is_measurable(made.sum(), load) else ""
    return [
        Point(
            "Hydroxylamine and NO may be too high.",
            "With the electron-carrier constants as printed (K_Mred3 6.9, K_Mred4 19) the carriers saturate; the "
            "constants may have been meant 100 times smaller, as in the parameter set relative_carriers. "
            "The heterotrophs have no NO sink. Here hydroxylamine "
            f"reaches a mean of {number(mean(run, 'S_NH2OH').max(), 2)} g N/m³ in one tank, and the reactor emits "
            f"{number(mean(run, 'no_emission').sum())} kg N/d as NO "
            f"beside {number(total_emission(run).item())} as N₂O.",
        ),
        Point(
            "The contrast between steps rests on an unpublished constant.",
            "The paper does not give the nitrite affinity of NOB, K_NO2_NOB. The default is 0.02 g N/m³; "
            "at 0.39, the value of the ASMN model, much of the contrast goes.",
        ),
        Point(
            "The net view inflates AOB denitrification.",
            f"Some of it happens in unaerated tanks, where heterotrophs consume the N₂O at once.{here}",
        ),
        Point(
            "The benefit of splitting the return sludge is an open question.",
            "For the plant that the model was fitted to, returning 30 % of the RAS to step 2 is reported to cut the "
            "emission by much. That plant's volumes, RAS ratio and DO are not known to us, and plausible "
            "reconstructions have not shown so large a cut.",
        ),
    ]


_WEAK_POINTS = {"ni2015": _ni2015}


def provenance(subject: Subject) -> Section:
    result, attrs = subject.result, subject.result.attrs
    paragraphs = [
        f"Computed by stepfeed {attrs.get('stepfeed_version', '')} with the model {attrs.get('model_name', '')} "
        f"and the {attrs.get('solver', '')} solver."
    ]
    if subject.run is not None:
        nitrogen, cod = (np.nanmax(np.abs(result[f"{name}_balance_error"].values)) for name in ("nitrogen", "cod"))
        paragraphs.append(f"The nitrogen balance closes to {nitrogen:.0e} of the load, and COD to {cod:.0e}.")
    before = ", before the varied keys are applied" if subject.is_sweep else ""
    first = " of the first scenario" if subject.is_sweep else ""
    listings = [(f"Plant file{before}", attrs.get("plant_file", ""))]
    for heading, name in ((f"Model parameters{first}", "model_parameters"), ("Input checksums", "input_checksums")):
        values = json.loads(attrs.get(name, "{}"))
        listings.append((heading, "\n".join(f"{key} = {value}" for key, value in values.items())))
    return Section("How this was computed", paragraphs, listings=[listing for listing in listings if listing[1]])
