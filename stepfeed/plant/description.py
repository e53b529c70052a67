"""How a plant was understood, as plain text for `stepfeed check`."""

from dataclasses import dataclass

import numpy as np

from stepfeed.plant.document import locate
from stepfeed.plant.forcing import extremes
from stepfeed.plant.plant import Plant
from tanks_in_series.signals import mean


@dataclass(frozen=True)
class Section:
    """A titled table of plain text. Without `header`, each row is a label and its value."""

    title: str
    rows: list[tuple[str, ...]]
    header: tuple[str, ...] = ()


def describe(plant: Plant) -> list[Section]:
    """The plant, its zones, flows, influent, loads and files. Warnings are in `plant.forcing.notes`."""
    sections = (_overview, _zones, _flows, _influent, _loads, _files)
    return [section for build in sections if (section := build(plant)).rows]


def _number(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def _percent(share: float) -> str:
    return f"{100 * share:.4g} %" if share else ""


def _overview(plant: Plant) -> Section:
    spec, forcing, volume = plant.spec, plant.forcing, plant.tanks.volume.sum()
    start = str(forcing.start.astype("datetime64[m]")).replace("T", " ")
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


def _zones(plant: Plant) -> Section:
    rows: list[tuple[str, ...]] = []
    for zone in plant.spec.zones:
        first, last = plant.tanks.first[zone.name], plant.tanks.last[zone.name]
        targets = [f"{tank.target:.4g}" for tank in plant.aeration[first : last + 1]]
        profile = zone.do or zone.kla
        points = [f"{point:.4g}" for point in profile] if isinstance(profile, tuple) else []
        span = targets[0] if len(set(targets)) == 1 else " to ".join(points if len(points) < len(targets) else targets)
        air = {"none": "none", "kla": f"kLa {span} 1/d", "do": f"DO {span} g/m3, kLa up to {zone.kla_max:g} 1/d"}
        rows.append(
            (
                zone.name,
                str(zone.step),
                f"{first + 1}" if first == last else f"{first + 1}-{last + 1}",
                _number(zone.volume),
                _number(zone.depth),
                _percent(plant.tanks.feed_share[first]),
                _percent(plant.tanks.ras_share[first]),
                air[plant.aeration[first].kind],
            )
        )
    return Section("Zones", rows, ("Zone", "Step", "Tanks", "Volume, m3", "Depth, m", "Feed", "RAS", "Aeration"))


def _flows(plant: Plant) -> Section:
    spec, inflow = plant.spec, plant.forcing.mean_flow

    def pumped(flow: float | None, ratio: float | None) -> str:
        if flow is not None:
            return f"{_number(flow)} m3/d, fixed"
        return f"{ratio:g} × the influent, {_number((ratio or 0) * inflow)} m3/d on average"

    waste = spec.wastage.flow
    return Section(
        "Flows",
        [
            ("Influent", f"{_number(inflow)} m3/d on average"),
            ("Return sludge", pumped(spec.ras.flow, spec.ras.ratio)),
            ("Waste sludge", pumped(waste, None) if waste else f"set by a sludge age of {spec.wastage.srt:g} d"),
            *(
                (f"Recycle {one.name or number}", f"{one.source} to {one.target}: {pumped(one.flow, one.ratio)}")
                for number, one in enumerate(spec.recycles, 1)
            ),
        ],
    )


def _concentrations(plant: Plant) -> dict[str, float]:
    forcing = plant.forcing
    return {name: mean(signal, 0, forcing.days, forcing.flow) for name, signal in forcing.concentrations.items()}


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
    rows = [
        (name, unit, *map(_number, (average, *extremes(signal, forcing.days))), forcing.origins[name])
        for name, unit, signal, average in quantities
        if name in forcing.origins
    ]
    header = ("Quantity", "Unit", "Mean", "Lowest", "Highest", "From")
    return Section("Influent (concentrations are flow-weighted; the rest are zero)", rows, header)


def _loads(plant: Plant) -> Section:
    concentrations = np.array(list(_concentrations(plant).values()))
    rows: list[tuple[str, ...]] = []
    for label, element in (("Total nitrogen", "N"), ("COD", "COD")):
        # Oxygen and nitrate count as negative COD in a balance, but not in a laboratory.
        total = float(np.maximum(plant.model.content(element), 0) @ concentrations)
        rows.append((label, f"{_number(total * plant.forcing.mean_flow / 1000)} kg/d, {_number(total)} g/m3"))
    return Section("Loads", rows)


def _files(plant: Plant) -> Section:
    rows: list[tuple[str, ...]] = [("Plant", str(plant.path))]
    if plant.spec.influent.file is not None:
        rows.append(("Influent", str(locate(plant.spec.influent.file, plant.path.parent))))
    return Section("Files", rows)
