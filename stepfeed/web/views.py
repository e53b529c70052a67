"""The parts of the page, as HTML. The templates escape every name from the plant's file."""

from functools import lru_cache
from math import isfinite
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from jinja2 import Environment, PackageLoader, StrictUndefined

from stepfeed.figures import style
from stepfeed.figures.reading import by_pathway, mean
from stepfeed.io.formatting import brief, fixed, number
from stepfeed.models.roles import components_with, gas_component
from stepfeed.report.field_evidence import against_the_model
from stepfeed.report.performance import LIMIT_NAMES, exceeded
from stepfeed.results.cautions import WASHOUT
from stepfeed.results.inventory import YEAR
from stepfeed.results.performance import LIMITED
from stepfeed.results.shares import is_measurable
from stepfeed.studies.advice import costs
from stepfeed.studies.advice.actions import rounded
from stepfeed.studies.holding import fixed_settings
from stepfeed.web import charts
from stepfeed.web.diagram import SCALE_COLOURS, diagram_svg
from stepfeed.web.scenarios import Explorer, Scenario, Solved, solved

_TEMPLATES = Environment(
    loader=PackageLoader("stepfeed.web"), autoescape=True, undefined=StrictUndefined, auto_reload=False
)
_TEMPLATES.filters |= {"number": number, "brief": brief, "fixed": fixed}
_TEMPLATES.globals["plot"] = charts
_against_the_model = lru_cache(maxsize=16)(against_the_model)  # it reads a file, and no slider changes its answer


class Figure(NamedTuple):
    name: str
    label: str
    unit: str
    before: float
    after: float
    change: str


def page(explorer: Explorer) -> str:
    return _TEMPLATES.get_template("page.html").render(plant=explorer.plant, models=explorer.models)


def part(name: str, *arguments: Any) -> str:
    """One of the macros of parts.html."""
    return str(getattr(_TEMPLATES.get_template("parts.html").module, name)(*arguments))


def state(explorer: Explorer, scenario: Scenario) -> dict[str, Any]:
    """The scenario's parts by the id of their place, its sliders, and its row for the table of pins."""
    before, after = explorer.unchanged(scenario.setup), solved(explorer.changed(scenario))
    figures, effluent = _figures(before, after), _effluent(before, after)
    scale = style.flux_scale(np.concatenate([mean(one.result, "n2o_flux") for one in (before, after)]))
    warnings = list(dict.fromkeys([*after.plant.warnings, *after.outcome.warnings]))
    old = {*before.plant.warnings, *before.outcome.warnings}
    over = [row["label"] for row in effluent if row["is_over"]]
    new = [f"The effluent is over its limit for {label}." for label in over] + [w for w in warnings if w not in old]
    against = _against_the_model((after.plant.model.name,), before.result.attrs["plant_file"])
    money = rounded(costs.money(after.plant, before.outcome, after.outcome), 2), costs.currency_of(after.plant)
    parts = {
        "figures": part("figures", figures, _flag(after, over, new)),
        "diagram": part("diagram", diagram_svg(after.result, scale), SCALE_COLOURS, scale.vmax),
        "warnings": part("warnings", new, [w for w in warnings if w in old], against),
        "profiles": part("charts", charts.profiles(before.result, after.result)),
        "pathways": part("pathways", _pathways(before.result, after.result)),
        "effluent": part("effluent", effluent),
        "basis": part("basis", _basis(after), fixed_settings(after.plant), *money),
    }
    levers = explorer.levers(scenario)
    shown = ("name", "label", "unit", "now", "low", "high", "step")
    return {
        "parts": parts,
        "levers": {name: [{key: getattr(one, key) for key in shown} for one in levers[name]] for name in levers},
        "pin": [
            _described(explorer, scenario),
            *(number(figure.after) for figure in figures),
            ", ".join(over) or ("none" if any(row["limit"] is not None for row in effluent) else "no limits set"),
        ],
    }


def _figures(before: Solved, after: Solved) -> list[Figure]:
    figures, has_n2o = [], is_measurable(before.outcome.n2o, before.outcome.load)
    for name, label, unit, factor in (
        ("n2o_emission", "N₂O", "kg N/d", 1),
        ("emission_factor", "Emission factor", "%", 1),
        ("aeration_energy", "Aeration", "kWh/d", 1),
        ("co2e", "Net CO₂e" if before.plant.whole else "CO₂e of both", "t a year", YEAR / 1000),
    ):
        old, new = (factor * float(mean(one.result, name).sum()) for one in (before, after))
        counts = old > 0 and (has_n2o or name not in ("n2o_emission", "emission_factor"))
        percent = 100 * (new / old - 1) if counts else np.nan
        figures.append(Figure(name, label, unit, old, new, f"{fixed(percent, 1, '+')} %" * isfinite(percent)))
    return figures


def _flag(after: Solved, over: list[str], warnings: list[str]) -> str:
    """The worst of the warnings in a word, since a plant that has stopped nitrifying shows a fine cut in N2O."""
    for role in ("aob", "nob"):
        if any(mean(after.result, name).max() < WASHOUT for name in components_with(after.plant.model, role)):
            return f"{role.upper()} wash out"
    return "Over a limit" if over else "See the warnings" * bool(warnings)


def _effluent(before: Solved, after: Solved) -> list[dict[str, Any]]:
    over = exceeded(after.result)
    return [
        {
            "label": LIMIT_NAMES[name],
            "before": before.outcome.effluent[name],
            "after": after.outcome.effluent[name],
            "limit": getattr(after.plant.spec.limits, name),
            "is_over": bool(over.get(name)),
        }
        for name, variable in LIMITED.items()
        if variable in after.result
    ]


def _pathways(before: xr.Dataset, after: xr.Dataset) -> list[dict[str, Any]]:
    """The traced emission in kg N/d, with the length of its bar in percent."""
    old, new = ({name: part.sum() for name, part in by_pathway(run, "traced").items()} for run in (before, after))
    most = max(*old.values(), *new.values(), style.LEAST_SCALE)
    return [
        {"label": style.PATHWAY_NAMES[name], "colour": style.PATHWAY_COLOURS[name], "before": old[name], "after": value}
        | {"mark": round(100 * max(old[name], 0) / most, 1), "bar": round(100 * max(value, 0) / most, 1)}
        for name, value in new.items()
    ]


def _basis(one: Solved) -> str:
    model = one.plant.model
    basis = "means over a short run, since the air goes on and off" if "time" in one.result.dims else "steady states"
    no_n2o = "" if gas_component(model, "N2O") else " That model has no N₂O: choose another."
    from_files = " What a data file gives has no slider." * ("file" in one.plant.forcing.origins.values())
    return f"These are {basis}, with the model {model.name}.{no_n2o}{from_files}"


def _described(explorer: Explorer, scenario: Scenario) -> str:
    levers = {lever.name: lever for group in explorer.levers(scenario).values() for lever in group}
    changes = [f"{levers[name].label} {brief(value)} {levers[name].unit}" for name, value in scenario.levers.items()]
    if scenario.action is not None:
        changes.insert(0, explorer.actions[scenario.setup][scenario.action]["action"])
    held = {"do": "DO held", "air": "air held", "srt": "sludge age held", "waste": "waste flow held"}
    choices = ", ".join(held.get(word, word) for word in scenario.setup if word)
    return ("; ".join(changes) or "Unchanged") + f" ({choices})" * bool(choices)
