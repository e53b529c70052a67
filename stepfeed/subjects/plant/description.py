"""How a plant was understood, as plain text for `stepfeed check`."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from stepfeed.subjects.plant.plant import Plant
from stepfeed.subjects.plant.schema import Zone
from stepfeed.subjects.timeline import extremes
from tanks_in_series import Output, Pumping, Timer
from tanks_in_series.signals import Series, Signal, mean


@dataclass(frozen=True)
class Section:
    """A titled table of plain text. Without `header`, each row is a label and its value."""

    title: str
    rows: list[tuple[str, ...]]
    header: tuple[str, ...] = ()


def describe(plant: Plant) -> list[Section]:
    """The plant, its zones, flows, influent, loads and files. Warnings are in `plant.warnings`."""
    sections = (_overview, _zones, _flows, _equipment, _given, _influent, _loads, _files)
    return [section for build in sections if (section := build(plant)).rows] + _readings(plant)


def _number(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def _percent(share: float) -> str:
    return f"{100 * share:.4g} %" if share else ""


def _overview(plant: Plant) -> Section:
    spec, forcing, volume = plant.spec, plant.forcing, plant.tanks.volume.sum()
    start = f"{forcing.clock.moment():%Y-%m-%d %H:%M} {forcing.clock.label}".strip()
    rows: list[tuple[str, ...]] = [("Name", plant.name), ("Model", spec.model.name)]
    if spec.model.parameter_set:
        rows.append(("Parameter set", spec.model.parameter_set))
    rows += [(name, f"{value:g} {plant.model.parameters[name].unit}") for name, value in spec.model.parameters.items()]
    rows += [
        ("Volume", f"{_number(volume)} m3 in {len(plant.tanks)} tank{'s' * (len(plant.tanks) > 1)}"),
        ("Retention time", f"{_number(24 * volume / forcing.mean_flow)} h at mean flow"),
        ("Run", "steady, since the load is constant" if forcing.is_constant else f"{forcing.days:g} d from {start}"),
    ]
    return Section("Plant", rows)


def _span(signal: Signal, days: float) -> str:
    low, high = extremes(signal, days)
    return _number(low) if low == high else f"{_number(mean(signal, 0, days))} ({_number(low)} to {_number(high)})"


def _air(plant: Plant, zone: Zone) -> str:
    if drive := plant.control.drives.get(zone.name):
        what = {"do": "DO", "kla": "kLa"}[drive.kind]
        return f"{what} of {drive.output.weight:g} × the output of controller {drive.output.controller}"
    if zone.aerated_by == "none":
        return "none"
    days, tanks = plant.forcing.days, plant.aeration[plant.tanks.first[zone.name] : plant.tanks.last[zone.name] + 1]
    targets = [_span(tank.target, days) for tank in tanks if not isinstance(tank.target, Output)]
    profile = getattr(zone, zone.aerated_by)
    points = [_number(point) for point in profile] if isinstance(profile, tuple) else []
    if zone.aerated_by in ("airflow", "power"):
        series = plant.forcing.operation.get(f"zone.{zone.name}.{zone.aerated_by}")
        air = " to ".join(points) or _span(series or profile, days)
        given = f"air {air} m3/d" if zone.power is None else f"surface aerators of {air} kW"
        return f"{given}, kLa {' to '.join(dict.fromkeys((targets[0], targets[-1])))} 1/d"
    span = targets[0] if len(set(targets)) == 1 else " to ".join(points if len(points) < len(targets) else targets)
    return f"kLa {span} 1/d" if zone.do is None else f"DO {span} g/m3, kLa up to {zone.kla_max:g} 1/d"


def _zones(plant: Plant) -> Section:
    rows: list[tuple[str, ...]] = []
    for zone in plant.spec.zones:
        first, last = plant.tanks.first[zone.name], plant.tanks.last[zone.name]
        rows.append(
            (
                f"{zone.name} (lane {zone.lane})" if zone.lane else zone.name,
                str(zone.step),
                f"{first + 1}" if first == last else f"{first + 1}-{last + 1}",
                _number(zone.volume),
                _number(zone.depth),
                _percent(plant.tanks.feed_share[first]),
                _percent(plant.tanks.ras_share[first]),
                _air(plant, zone),
            )
        )
    return Section("Zones", rows, ("Zone", "Step", "Tanks", "Volume, m3", "Depth, m", "Feed", "RAS", "Aeration"))


def _flows(plant: Plant) -> Section:
    spec, inflow = plant.spec, plant.forcing.mean_flow

    days, pumps = plant.forcing.days, plant.pumps

    def pumped(pump: Pumping) -> str:
        if not pump.ratio:
            return f"{_span(pump.fixed, days)} m3/d, {'a series' if isinstance(pump.fixed, Series) else 'fixed'}"
        average = mean(pump.ratio, 0, days, plant.forcing.flow) * inflow
        return f"{_span(pump.ratio, days)} × the influent, {_number(average)} m3/d on average"

    srt = spec.wastage.srt
    return Section(
        "Flows",
        [
            ("Influent", f"{_number(inflow)} m3/d on average"),
            ("Return sludge", pumped(pumps.ras)),
            ("Waste sludge", f"set by a sludge age of {srt:g} d" if srt else pumped(Pumping(pumps.waste))),
            *(
                (f"Recycle {one.name or number}", f"{one.source} to {one.target}: {pumped(pumps.recycles[number - 1])}")
                for number, one in enumerate(spec.recycles, 1)
            ),
        ],
    )


def _equipment(plant: Plant) -> Section:
    spec, days, clarifier = plant.spec, plant.forcing.days, plant.spec.clarifier
    ideal = f"ideal, with {clarifier.effluent_solids or 0:g} g/m3 of solids in the effluent"
    settler = f"{clarifier.layers} layers, {_number(clarifier.area or 0)} m2, {clarifier.depth:g} m deep"
    rows: list[tuple[str, ...]] = [
        ("Decanter" if plant.cycle else "Clarifier", settler if clarifier.area else ideal),
        ("Stripping", spec.gas.stripping),
    ]
    rows += [(f"Back-mixing in {zone.name}", f"{_number(zone.backflow)} m3/d") for zone in spec.zones if zone.backflow]
    rows += _whole_plant(plant)
    for name, phase in zip(plant.cycle.names, plant.cycle.phases, strict=True) if plant.cycle else ():
        rows.append((f"Phase {name}", f"{phase.kind} for {1440 * phase.duration:g} min{', with air' * phase.has_air}"))
    for number, (part, stream) in enumerate(zip(spec.streams, plant.streams, strict=True), 1):
        contents = ", ".join(f"{name} {_span(value, days)}" for name, value in stream.concentrations.items())
        rows.append((f"Stream {part.name or number}", f"{_span(stream.flow, days)} m3/d to {part.to}: {contents}"))
    for name, loop in plant.control.controllers.items():
        target = loop.setpoint
        aim = f"the output of {target.controller}" if isinstance(target, Output) else _span(target, days)
        tuned = (
            f"gain {abs(loop.gain):g}, integral time {loop.integral_time:g} d, output {loop.least:g} to {loop.most:g}"
        )
        rows.append((f"Controller {name}", f"holds {loop.component} in tank {loop.tank + 1} at {aim}; {tuned}"))
    for zone, switch in plant.control.switches.items():
        if isinstance(switch, Timer):
            rule = f"on for {1440 * switch.on:g} min, off for {1440 * switch.off:g} min"
        else:
            rule = f"on at {switch.high:g} and off at {switch.low:g} g/m3 of ammonium in tank {switch.tank + 1}"
        rows.append((f"Air of {zone}", rule))
    return Section("Equipment", rows)


def _whole_plant(plant: Plant) -> Iterator[tuple[str, str]]:
    spec = plant.spec
    if spec.bypass:
        yield "Bypass", f"influent above {_number(spec.bypass.above)} m3/d"
    if spec.primary:
        hours = 24 * spec.primary.volume / plant.forcing.mean_flow
        yield "Primary clarifier", f"{_number(spec.primary.volume)} m3, {hours:.2g} h at mean flow"
    for label, part in (("Thickener", spec.thickener), ("Dewatering", spec.dewatering)):
        if part and part.solids:
            sludge = f"{_percent(part.capture)} of the solids, at {part.solids / 1000:g} g/L"
            yield label, f"takes {sludge}; the liquor returns to {part.to or 'the influent'}"
    if spec.digester:
        yield "Digester", f"{_number(spec.digester.volume)} m3 at {spec.digester.temperature:g} °C"
    if tank := spec.reject_tank:
        hours = sum(map(bool, tank.daily or [1] * 24))
        yield "Reject tank", f"{_number(tank.volume)} m3, pumped for {hours} hours a day"


def _concentrations(plant: Plant) -> dict[str, float]:
    forcing = plant.forcing
    return {name: mean(signal, 0, forcing.days, forcing.flow) for name, signal in forcing.concentrations.items()}


def _is_converted(plant: Plant) -> bool:
    return any(name not in plant.model.components for name in plant.forcing.given)


def _given(plant: Plant) -> Section:
    forcing = plant.forcing
    rows: list[tuple[str, ...]] = [
        (
            name,
            *map(_number, (mean(s, 0, forcing.days, forcing.flow), *extremes(s, forcing.days))),
            forcing.origins[name],
        )
        for name, s in forcing.given.items()
        if _is_converted(plant)
    ]
    return Section("Influent as given (flow-weighted)", rows, ("Quantity", "Mean", "Lowest", "Highest", "From"))


def _influent(plant: Plant) -> Section:
    forcing = plant.forcing
    quantities = [
        ("flow", "m3/d", forcing.flow, forcing.mean_flow),
        ("temperature", "°C", forcing.temperature, mean(forcing.temperature, 0, forcing.days)),
        *(
            (name, plant.model.components[name].unit, forcing.concentrations[name], average)
            for name, average in _concentrations(plant).items()
        ),
    ]
    origins = dict(forcing.origins)
    for name, signal in forcing.given.items():
        if name in forcing.concentrations and not np.allclose(
            extremes(signal, forcing.days), extremes(forcing.concentrations[name], forcing.days)
        ):
            origins[name] = "fractionation"
    rows = [
        (name, unit, *map(_number, (average, *extremes(signal, forcing.days))), origins[name])
        for name, unit, signal, average in quantities
        if name in forcing.origins
    ]
    header = ("Quantity", "Unit", "Mean", "Lowest", "Highest", "From")
    return Section("Influent (concentrations are flow-weighted; the rest are zero)", rows, header)


def _loads(plant: Plant) -> Section:
    concentrations = np.array(list(_concentrations(plant).values()))
    rows: list[tuple[str, ...]] = []
    for label, element in (
        ("Total nitrogen", "N"),
        ("COD", "COD"),
        *[("Total phosphorus", "P")] * ("P" in plant.model.conserved),
    ):
        # Oxygen and nitrate count as negative COD in a balance, but not in a laboratory.
        total = float(np.maximum(plant.model.content(element), 0) @ concentrations)
        rows.append((label, f"{_number(total * plant.forcing.mean_flow / 1000)} kg/d, {_number(total)} g/m3"))
    return Section("Loads", rows)


def _files(plant: Plant) -> Section:
    rows: list[tuple[str, ...]] = [("Plant", str(plant.path))]
    for reading in plant.forcing.readings:
        rows += [("Data", reading.place), ("  Time", f"'{reading.time_header}', {reading.period}")]
        if reading.unused:
            rows.append(("  Not used", ", ".join(reading.unused)))
    return Section("Files", rows)


def _readings(plant: Plant) -> list[Section]:
    header = ("Column", "Read as", "Unit", "Values", "Blank or left out", "Gaps filled", "Longest gap, d", "Mean")
    return [
        Section(
            f"Columns of {reading.name} (means over time, in m3/d, g/m3 and °C)",
            [
                (
                    facts.header,
                    key.removeprefix("influent."),
                    f"{facts.unit} ({facts.unit_source})",
                    *map(_number, (facts.samples, facts.missing, facts.gaps_filled, facts.longest_gap, facts.mean)),
                )
                for key, facts in reading.columns.items()
            ],
            header,
        )
        for reading in plant.forcing.readings
    ]
