"""The findings of one run, as sentences computed from the result."""

import numpy as np
import xarray as xr

from stepfeed.figures.reading import by_pathway, mean, resolves_days, total_emission
from stepfeed.io.formatting import number
from stepfeed.report.parts import Point, listed
from stepfeed.report.performance import carbon_finding, limits_finding, phosphorus_finding, sludge_finding
from stepfeed.results.inventory import how_sure_of
from stepfeed.results.shares import is_measurable, shares
from stepfeed.results.summary import lane_names

_SOURCES = {
    "hydroxylamine": "the hydroxylamine pathway",
    "aob_denitrification": "AOB denitrification",
    "heterotrophic": "heterotrophic denitrification",
    "external": "the influent and the air",
}
EFFLUENT = {"S_NH4": "ammonium", "S_NO2": "nitrite", "S_NO3": "nitrate", "total_nitrogen": "total N"}


def emits(run: xr.Dataset) -> bool:
    """Whether the emission is large enough to divide by place or pathway."""
    return bool(is_measurable(total_emission(run), run.nitrogen_load.item()))


def barely_nitrifies(result: xr.Dataset) -> np.ndarray:
    """Whether less than 1 % of the nitrogen load is oxidised, for a run or for each scenario."""
    return np.nansum(mean(result, "ammonia_oxidation"), axis=-1) < 0.01 * result.nitrogen_load.values


def run_findings(run: xr.Dataset) -> list[Point]:
    found = [_total(run), _nitrification(run)]
    if emits(run):
        found += [_steps(run), _lanes(run), _hot_spot(run), _pathways(run), _timing(run)]
    found += [_effluent(run), phosphorus_finding(run), limits_finding(run), sludge_finding(run), carbon_finding(run)]
    return [point for point in found if point]


def _total(run: xr.Dataset) -> Point:
    if "S_N2O" not in run:
        return Point("This model has no N₂O.", "The result says nothing about the plant's emission.")
    total, load = total_emission(run).item(), run.nitrogen_load.item()
    if is_measurable(-total, load):
        return Point(f"The reactor emits no N₂O on balance: it takes up {number(-total)} kg N/d from the air.")
    if not emits(run):
        return Point(
            "The reactor emits practically no N₂O.",
            f"The balance is {number(total)} kg N/d, too little to share among places or pathways.",
        )
    share = f"That is {number(run.emission_factor.item())} % of the nitrogen load of {number(load)} kg N/d."
    return Point(f"The reactor emits {number(total)} kg N/d as N₂O.", share if load > 0 else "")


def _nitrification(run: xr.Dataset) -> Point | None:
    if not barely_nitrifies(run):
        return None
    return Point(
        "The plant does not nitrify.",
        "It oxidises less than 1 % of its nitrogen load, so a low emission is no sign of good operation.",
    )


def _steps(run: xr.Dataset) -> Point | None:
    if run.sizes["step"] < 2:
        return None
    emission = mean(run, "n2o_emission")
    by_step = {step: emission[run.tank_step.values == step].sum() for step in run.step.values}
    clauses = []
    for (step, emitted), factor in zip(by_step.items(), run.step_emission_factor.values, strict=True):
        basis = f"{number(factor)} % of the nitrogen fed to it" if np.isfinite(factor) else ""
        if emitted < 0:
            clauses.append(f"Step {step} takes up {number(-emitted)} kg N/d.")
        elif basis:
            clauses.append(f"Step {step} emits {number(emitted)} kg N/d, {basis}.")
        else:
            clauses.append(f"Step {step} emits {number(emitted)} kg N/d; with no feed, it has no emission factor.")
    first, second = sorted(by_step, key=lambda step: -by_step[step])[:2]
    if by_step[second] > 0.98 * by_step[first]:
        return Point(f"Steps {min(first, second)} and {max(first, second)} emit about equally.", " ".join(clauses))
    return Point(f"Step {first} emits the most.", " ".join(clauses))


def _lanes(run: xr.Dataset) -> Point | None:
    emission = mean(run, "n2o_emission")
    by_lane = {lane: emission[run.lane.values == lane].sum() for lane in lane_names(run)}
    if len(by_lane) < 2:
        return None
    text = " ".join(f"Lane {lane} emits {number(emitted)} kg N/d." for lane, emitted in by_lane.items())
    most, least = max(by_lane, key=by_lane.__getitem__), min(by_lane.values())
    return Point(
        "The lanes emit about equally." if least >= 0.98 * by_lane[most] else f"Lane {most} emits the most.", text
    )


def _hot_spot(run: xr.Dataset) -> Point | None:
    flux, emission = mean(run, "n2o_flux"), mean(run, "n2o_emission")
    if len(flux) < 2:
        return None
    peak = int(flux.argmax())
    area = run.volume.values / run.depth.values
    order = np.argsort(-flux)
    reached = emission[order].cumsum() / emission.clip(min=0).sum()
    count = int((reached >= 0.5).argmax()) + 1
    which = "That tank has" if count == 1 else f"The {count} tanks with the highest flux have"
    return Point(
        f"The flux is highest in tank {peak + 1} ({run.zone.values[peak]}), at {number(flux[peak])} g N/m² a day.",
        f"{which} {100 * area[order[:count]].sum() / area.sum():.0f} % of the surface "
        f"and {100 * reached[count - 1]:.0f} % of the emission.",
    )


def leading_pathway(run: xr.Dataset) -> str:
    """A sentence on the two largest traced shares, if there are shares."""
    parts = _traced_parts(run)
    others = f", then {parts[1][1]}" if len(parts) > 1 else ""
    return f"It is traced to {parts[0][1]}{others}." if parts else ""


def _traced(run: xr.Dataset) -> dict[str, float]:
    return {origin: rate.sum() for origin, rate in by_pathway(run, "traced").items()}


def _whole(traced: dict[str, float]) -> float:
    """The sum, or that of the sources if so much is taken up from the air that shares would pass 100 %."""
    whole = sum(traced.values())
    return sum(rate for rate in traced.values() if rate > 0) if max(traced.values()) > 1.005 * whole else whole


def _traced_parts(run: xr.Dataset) -> list[tuple[str, str]]:
    """Each origin that counts, the largest first, with its name and share in words."""
    traced = _traced(run)
    if np.isnan(shares(np.array(list(traced.values())), run.nitrogen_load.item())).any():
        return []
    whole, ranked = _whole(traced), sorted(traced, key=lambda origin: -traced[origin])
    return [
        (one, f"{_SOURCES[one]} ({100 * traced[one] / whole:.0f} %)") for one in ranked if traced[one] > whole / 200
    ]


def _pathways(run: xr.Dataset) -> Point:
    traced, parts = _traced(run), _traced_parts(run)
    if not parts:
        return Point(
            "No pathway is given a share.",
            f"The water takes up {number(-traced['external'])} kg N/d of N₂O from the air, which cancels most of "
            "what the pathways emit.",
        )
    uptake, first = -traced["external"] / _whole(traced), parts[0][0]
    less = f", less {100 * uptake:.0f} % taken up from the air" if uptake > 0.005 else ""
    detail = f"The N₂O that leaves is traced to {listed([text for _, text in parts])}{less}."
    if (sure := how_sure_of(run)) and np.isfinite(ends := sure["traced_share"].get(first, np.nan)).all():
        low, _, high = np.clip(ends, 0, 100)
        detail += f" Plausible models and parameters put the first at {low:.0f} to {high:.0f} %."
    return Point(f"The largest source is {_SOURCES[first]}.", detail)


def _timing(run: xr.Dataset) -> Point | None:
    if "time" not in run.dims:
        return None
    series = run.n2o_emission.sum("tank").to_pandas()
    low, high, typical = series.min(), series.max(), total_emission(run).item()
    if high - low < 0.02 * typical:
        return Point("The emission hardly changes over the run.")
    detail = ""
    if resolves_days(run):
        day = series.groupby(run.time.dt.hour.values).mean()
        if day.max() - day.min() > 0.1 * typical:
            detail = (
                f"On an average day it is highest in the hour from {day.idxmax():02d}:00 "
                f"and lowest in the hour from {day.idxmin():02d}:00."
            )
    return Point(f"Over the run the emission ranges from {number(low)} to {number(high)} kg N/d.", detail)


def _effluent(run: xr.Dataset) -> Point:
    *species, total = (
        f"{number(mean(run, f'effluent_{name}').item())} g N/m³ of {label}"
        for name, label in EFFLUENT.items()
        if f"effluent_{name}" in run
    )
    if "effluent_S_N2O" in run:
        species.append(f"{number(mean(run, 'effluent_S_N2O').item())} g N/m³ of dissolved N₂O")
    return Point(f"The effluent carries {total}.", f"That includes {listed(species)}." if species else "")
