"""A plant in the engine's terms."""

from collections.abc import Iterator
from dataclasses import replace
from typing import TypeVar

import stripping
from stepfeed.models.ph import COMPUTED
from stepfeed.models.roles import PATHWAYS, gas_component
from stepfeed.simulation.plant.whole_plant import Surroundings
from stepfeed.subjects.plant import Plant
from stepfeed.subjects.plant.links import resolved
from stepfeed.subjects.plant.schema import Zone
from tanks_in_series import (
    Controller,
    Edge,
    FixedKla,
    Flowsheet,
    HeldOxygen,
    Pumping,
    Stream,
    Tank,
    Thermostat,
    Timer,
    Tracing,
    Unit,
)
from tanks_in_series.signals import Series, Signal

Probing = TypeVar("Probing", bound=Controller | Thermostat | Timer | Series | None)


def flowsheet_of(plant: Plant) -> Flowsheet:
    """The plant's tanks, with what lies before and after them, and last its controllers, with its N2O traced."""
    spec, forcing, n2o = plant.spec, plant.forcing, gas_component(plant.model, "N2O")
    clarifier = spec.clarifier.for_engine()
    after_tanks: list[Unit] = [clarifier]  # in flow order
    around = Surroundings(plant, len(after_tanks))
    ahead = len(around.before)
    tanks = [_tank(plant, zone, index, ahead) for zone in spec.zones for index in _indices(plant, zone)]
    controllers = [_shifted(loop, ahead) for loop in plant.control.controllers.values()]
    side_streams = [replace(one, shares=[0.0] * ahead + list(one.shares)) for one in plant.streams]
    clarifier_at = len(tanks) + after_tanks.index(clarifier)
    return Flowsheet(
        model=plant.model,
        units=[*around.before, *tanks, *after_tanks, *around.after, *controllers],
        streams=[Stream(forcing.flow, forcing.concentrations, around.influent_shares), *side_streams],
        edges=[*_reactor_edges(plant, clarifier_at, ahead), *around.edges(ahead + clarifier_at)],
        temperature=forcing.temperature,
        carries_heat=spec.temperature_model == "carried",
        waste=plant.pumps.waste,
        sludge_age=spec.wastage.srt,
        surface_kla=spec.gas.surface_kla,
        pressure=stripping.pressure_at(spec.elevation),
        oxygen_saturation=spec.gas.do_saturation,
        saturation_temperature=spec.gas.reference_temperature,
        saturating=None if spec.gas.stripping == "bubble" else ["CO2"],  # plain kLa would set the pH too high
        tracing=Tracing(n2o, PATHWAYS, spec.site_preference is not None) if n2o else None,
    )


def _shifted(part: Probing, ahead: int) -> Probing:
    """A plant counts its tanks, and the engine all units, of which some come `ahead` of the tanks."""
    if ahead and isinstance(part, Controller):
        return replace(part, tank=part.tank + ahead, switch=_shifted(part.switch, ahead))
    return replace(part, tank=part.tank + ahead) if ahead and isinstance(part, Thermostat) else part


def _reactor_edges(plant: Plant, clarifier: int, ahead: int) -> Iterator[Edge]:
    for edge in _edges(plant, clarifier):
        yield replace(edge, source=edge.source + ahead, target=(edge.target or 0) + ahead) if ahead else edge


def _edges(plant: Plant, clarifier: int) -> Iterator[Edge]:
    tanks = plant.tanks
    for zone in plant.spec.zones:
        targets = [tanks.first[name] for name in tanks.downstream[zone.name]] or [len(tanks)]
        yield from (Edge(tanks.last[zone.name], target, share=1 / len(targets)) for target in targets)
        if zone.backflow:
            yield from (Edge(index, index - 1, Pumping(zone.backflow)) for index in _indices(plant, zone)[1:])
    for recycle, pumping in zip(plant.spec.recycles, plant.pumps.recycles, strict=True):
        yield Edge(tanks.last[recycle.source], tanks.first[recycle.target], pumping)
    for target, share in enumerate(tanks.ras_share.tolist()):
        if share:
            yield Edge(clarifier, target, plant.pumps.ras, share, underflow=True)


def _indices(plant: Plant, zone: Zone) -> range:
    return range(plant.tanks.first[zone.name], plant.tanks.last[zone.name] + 1)


def _conditions(plant: Plant, zone: Zone) -> dict[str, Signal]:
    given, key = (plant.spec.ph, "ph") if zone.ph is None else (zone.ph, f"zone.{zone.name}.ph")
    return {} if given is None or given == "computed" else {"pH": resolved(given, key, plant.forcing.operation)}


def _kla_temperature(plant: Plant, kind: str) -> Signal | None:
    """Where the kLa follows the tank's temperature: that at which it is given. Air's was found at the influent's."""
    if kind == "airflow" and plant.spec.temperature_model == "carried":
        return plant.forcing.temperature
    return plant.spec.gas.reference_temperature if kind == "kla" else None


def _tank(plant: Plant, zone: Zone, index: int, ahead: int) -> Tank:
    setting, gas, volume = plant.aeration[index], plant.spec.gas, plant.tanks.volume[index]
    limits = (gas.surface_kla, setting.kla_max) if setting.kind == "do" or zone.name in plant.control.drives else ()
    return Tank(
        volume,
        (HeldOxygen if setting.kind == "do" else FixedKla)(setting.target, *limits),
        conditions=_conditions(plant, zone),
        switch=_shifted(plant.control.switches.get(zone.name), ahead),
        kla_temperature=_kla_temperature(plant, setting.kind),
        air_per_kla=setting.airflow_per_kla / volume if gas.stripping == "bubble" or plant.spec.ph == COMPUTED else 0.0,
    )
