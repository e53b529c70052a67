"""Checks that need several sections at once: flows, set-points and the size of the result."""

import numpy as np

from stepfeed.errors import InputError
from stepfeed.subjects.plant.forcing import Forcing
from stepfeed.subjects.plant.layout import Tanks, check_zone_name
from stepfeed.subjects.plant.links import Link
from stepfeed.subjects.plant.operation import Pumps, oxygen_saturation
from stepfeed.subjects.plant.schema import Spec
from stepfeed.subjects.timeline import aligned, extremes
from tanks_in_series import Pumping
from tanks_in_series.signals import Series, mean

MOST_OUTPUT = 10_000_000  # tanks × output times


def check_plant(spec: Spec, tanks: Tanks, forcing: Forcing, pumps: Pumps) -> list[str]:
    """Raise InputError for a plant that cannot run. Returns warnings about one that can."""
    _check_output_size(spec, tanks, forcing)
    if spec.phases:
        return _check_aeration(spec, forcing)
    _check_flows(spec, tanks, forcing, pumps)
    return _check_wastage(spec, tanks, forcing, pumps) + _check_aeration(spec, forcing) + _check_clarifier(spec)


def _check_clarifier(spec: Spec) -> list[str]:
    unused = ", ".join(sorted(spec.clarifier.model_fields_set - {"effluent_solids"}))
    is_ideal = spec.clarifier.area is None
    return [f"Without clarifier.area the clarifier is ideal, and ignores {unused}."] if is_ideal and unused else []


def _check_output_size(spec: Spec, tanks: Tanks, forcing: Forcing) -> None:
    if spec.run.spin_up > forcing.days - 1e-4:
        cause = f"A spin-up of {spec.run.spin_up:g} d leaves nothing of a run of {forcing.days:g} d."
        raise InputError(cause, "Shorten it, or lengthen run.days, which includes it.", key="run.spin_up")
    times = (forcing.days - spec.run.spin_up) / spec.run.output_interval + 1
    if times * len(tanks) > MOST_OUTPUT:
        raise InputError(
            f"The result would hold {times:,.0f} times for each of {len(tanks)} tanks, "
            f"and the limit for times × tanks is {MOST_OUTPUT:,}.",
            "Lengthen run.output_interval, which changes no total, or shorten run.days.",
            key="run.output_interval",
        )


def _flow_cases(forcing: Forcing, pumps: list[Pumping]) -> tuple[np.ndarray, list[np.ndarray]]:
    """The influent's flow and each pump's, in the cases that could reverse a flow. The last case is the mean."""
    signals = [signal for one in pumps for signal in (one.fixed, one.ratio)]
    if any(isinstance(signal, Series) for signal in signals):
        times, columns = aligned([forcing.flow, *signals])
        inside = (times >= 0) & (times <= forcing.days)
        inflows, *settings = (
            np.append(column[inside], mean(signal, 0.0, forcing.days))
            for column, signal in zip(columns, [forcing.flow, *signals], strict=True)
        )
    else:  # Each flow is linear in the influent flow, so the extremes of that stand for every sample.
        inflows = np.array([*extremes(forcing.flow, forcing.days), forcing.mean_flow])
        settings = [np.asarray(signal) for signal in signals]
    return inflows, [fixed + ratio * inflows for fixed, ratio in zip(settings[::2], settings[1::2], strict=True)]


def _check_flows(spec: Spec, tanks: Tanks, forcing: Forcing, pumps: Pumps) -> None:
    names = list(tanks.first)
    inflows, (returned, *recycled) = _flow_cases(forcing, [pumps.ras, *pumps.recycles])
    onward = {name: tanks.feed_share[i] * inflows + tanks.ras_share[i] * returned for name, i in tanks.first.items()}
    labels = [recycle.name or str(number) for number, recycle in enumerate(spec.recycles, 1)]
    for label, recycle, pumped in zip(labels, spec.recycles, recycled, strict=True):
        if labels.count(label) > 1:
            raise InputError(f"Two recycles are called '{label}'.", "Rename one.", key=f"recycle.{label}.name")
        check_zone_name(recycle.source, names, f"recycle.{label}.from")
        check_zone_name(recycle.target, names, f"recycle.{label}.to")
        onward[recycle.target] = onward[recycle.target] + pumped
        onward[recycle.source] = onward[recycle.source] - pumped
    tiny = 1e-9 * forcing.mean_flow
    for name, following in tanks.downstream.items():
        if (passed := onward[name]).min() < -tiny:
            label, recycle = next(pair for pair in zip(labels, spec.recycles, strict=True) if pair[1].source == name)
            raise InputError(
                f"The recycle would reverse the flow after zone '{name}': it takes {-passed.min():,.6g} m3/d "
                f"more than arrives when the influent is {inflows[passed.argmin()]:,.6g} m3/d.",
                "Lower it. If it should run upstream, swap `from` and `to`.",
                key=f"recycle.{label}.{'ratio' if recycle.flow is None else 'flow'}",
            )
        for after in following:
            onward[after] = onward[after] + passed / len(following)

    # Water from outside must reach every zone; a loop of recycles alone has no steady state.
    wet = {name for name, tank in tanks.first.items() if tanks.feed_share[tank] > 0}
    if spec.ras.flow or spec.ras.ratio:
        wet |= {name for name, tank in tanks.first.items() if tanks.ras_share[tank] > 0}
    links = [(a, b) for a, following in tanks.downstream.items() if onward[a][-1] > tiny for b in following]
    links += [(recycle.source, recycle.target) for recycle in spec.recycles if recycle.flow or recycle.ratio]
    while reached := {target for source, target in links if source in wet and target not in wet}:
        wet |= reached
    for name in names:
        if name not in wet:
            raise InputError(
                "No water flows through this zone.",
                "Leave it some of feed.split or ras.split, lower a recycle that bypasses it, or remove the zone.",
                key=f"zone.{name}",
            )


def _check_wastage(spec: Spec, tanks: Tanks, forcing: Forcing, pumps: Pumps) -> list[str]:
    waste, srt = mean(pumps.waste, 0.0, forcing.days), spec.wastage.srt
    if srt is not None:
        retention = tanks.volume.sum() / forcing.mean_flow
        if srt <= retention:
            raise InputError(
                f"A sludge age of {srt:g} d is not above the water's own retention time, {retention:.3g} d.",
                f"Raise it, or check the units of the volumes and of the flow, read as {forcing.mean_flow:,.0f} m3/d."
                + ' For a file in m3/h, add units = { flow = "m3/h" } to [influent].' * bool(forcing.readings),
                key="wastage.srt",
            )
        if not (spec.ras.flow or spec.ras.ratio):
            raise InputError(
                "Without return sludge, no waste flow can hold a sludge age.",
                "Return some sludge, or give wastage.flow instead of wastage.srt. A once-through reactor takes 0.",
                key="ras.ratio" if spec.ras.flow is None else "ras.flow",
            )
    else:
        if waste <= 0:
            return _check_once_through(spec)
        if waste >= forcing.mean_flow:
            raise InputError(
                f"The waste flow, {waste:,.6g} m3/d, is not below the mean inflow, {forcing.mean_flow:,.6g} m3/d.",
                "Lower it, or give a sludge age as wastage.srt instead.",
                key="wastage.flow",
            )
        if not isinstance(pumps.waste, Series) and waste > (lowest := extremes(forcing.flow, forcing.days)[0]):
            return [f"The influent falls to {lowest:,.6g} m3/d, below the waste flow of {waste:,.6g} m3/d."]
    return []


def _check_once_through(spec: Spec) -> list[str]:
    if isinstance(spec.wastage.flow, Link):
        raise InputError("The waste flow is zero throughout the run.", "Check its column.", key="wastage.flow")
    if spec.ras.flow or spec.ras.ratio:
        mend = "Give a waste flow above zero or a sludge age. For a once-through reactor, set the return sludge to 0."
        raise InputError("Sludge is returned but none is wasted, so it would build up.", mend, key="wastage.flow")
    if spec.clarifier.area:
        mend = "Remove it for a once-through reactor, or give return sludge and wastage."
        raise InputError("No sludge is drawn from the settler, so it would fill up.", mend, key="clarifier.area")
    return [
        "With no return sludge ([ras]) and no [wastage], the reactor is once-through: "
        "its solids leave in the effluent, and the sludge age is the retention time."
    ]


def _check_aeration(spec: Spec, forcing: Forcing) -> list[str]:
    warmest = extremes(forcing.temperature, forcing.days)[1]
    saturation = oxygen_saturation(spec, warmest)
    origin = "gas.do_saturation" if spec.gas.do_saturation else f"at {warmest:g} °C"
    notes = []
    for zone in spec.zones:
        driven = any(zone.name in (loop.zones or ()) for loop in spec.controllers)
        if zone.do is not None and (highest := _highest(zone.do, f"zone.{zone.name}.do", forcing)) >= saturation:
            raise InputError(
                f"A set-point of {highest:g} g/m3 is not below oxygen saturation, {saturation:.2f} g/m3 ({origin}).",
                "Lower it; 0.5 to 3 g/m3 is usual.",
                key=f"zone.{zone.name}.do",
            )
        if zone.kla is not None and _highest(zone.kla, f"zone.{zone.name}.kla", forcing) < spec.gas.surface_kla:
            notes.append(
                f"zone.{zone.name}.kla is below the {spec.gas.surface_kla:g} 1/d that an open surface gives. "
                "For an unaerated zone, leave kla out."
            )
        if zone.do is None and not driven and "kla_max" in zone.model_fields_set:
            notes.append(f"zone.{zone.name}.kla_max has no effect, since the zone has no DO set-point.")
    return notes


def _highest(profile: float | tuple[float, ...] | Link, key: str, forcing: Forcing) -> float:
    if isinstance(profile, Link):
        return extremes(forcing.operation[key], forcing.days)[1]
    return max(profile) if isinstance(profile, tuple) else profile
