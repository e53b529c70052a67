"""Air and pumps as signals, whether the plant file gives numbers or series."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

import stripping
from stepfeed.errors import InputError
from stepfeed.subjects.plant.control import Drive
from stepfeed.subjects.plant.forcing import Forcing
from stepfeed.subjects.plant.links import resolved
from stepfeed.subjects.plant.schema import Ras, Recycle, Spec, Zone
from stepfeed.subjects.timeline import aligned, signal_of
from stripping.gases import Values, oxygen_affinity
from tanks_in_series import Output, Pumping
from tanks_in_series.signals import Signal

_EFFICIENCY_A_METRE, _MOST_EFFICIENCY = 0.055, 0.45  # fine bubbles in clean water; assumed
CIRCULATION = 15.0  # times the influent; a larger recycle is the flow around a ditch, which no pump sets
SURFACE_EFFICIENCY = 1.5  # kg O2/kWh of a surface aerator, into process water without oxygen; assumed


@dataclass(frozen=True)
class Aeration:
    """One tank's air. `target` is the DO set-point (g/m3) for "do", else the kLa (1/d): the surface's for "none"."""

    kind: str  # "none", or the key that sets the air: "kla", "do", "airflow" or "power"
    target: Signal | Output
    kla_max: float  # 1/d; limits a tank that holds a set-point or that a controller drives
    airflow_per_kla: float  # m3/d of air that give this tank a kLa of 1/d at 20 °C; 0 without diffusers


@dataclass(frozen=True)
class Pumps:
    """The pumped flows, m3/d. `waste` is zero when a sludge age sets it."""

    ras: Pumping
    waste: Signal
    recycles: tuple[Pumping, ...]


def pump(spec: Spec, forcing: Forcing) -> Pumps:
    """The return, waste and recycle flows."""
    series = forcing.operation

    def pumping(prefix: str, part: Ras | Recycle) -> Pumping:
        return Pumping(resolved(part.flow, f"{prefix}flow", series), resolved(part.ratio, f"{prefix}ratio", series))

    recycles = tuple(pumping(prefix, part) for prefix, part in spec.parts() if isinstance(part, Recycle))
    return Pumps(pumping("ras.", spec.ras), resolved(spec.wastage.flow, "wastage.flow", series), recycles)


def transfer_efficiency(zone: Zone) -> float:
    """The share of the air's oxygen that clean water takes up in this zone (the SOTE)."""
    return zone.transfer_efficiency or min(_EFFICIENCY_A_METRE * zone.depth, _MOST_EFFICIENCY)


def rated_saturation(spec: Spec, celsius: Values) -> Values | float:
    """The saturation (g/m3) that an aerator's efficiency refers to. Thin air lowers its capacity, not its kLa."""
    return _given_saturation(spec, celsius) if spec.gas.do_saturation else stripping.oxygen_saturation(celsius)


def oxygen_saturation(spec: Spec, celsius: Values) -> Values | float:
    """At the plant's elevation, unless the file sets it, g/m3."""
    return rated_saturation(spec, celsius) * (1.0 if spec.gas.do_saturation else stripping.pressure_at(spec.elevation))


def _given_saturation(spec: Spec, celsius: Values) -> Values | float:
    given, rated = spec.gas.do_saturation or 0.0, spec.gas.reference_temperature
    return given if rated is None else given * oxygen_affinity(celsius) / oxygen_affinity(rated)


def aerate(spec: Spec, forcing: Forcing, drives: Mapping[str, Drive]) -> tuple[Aeration, ...]:
    """Each tank's aeration."""
    tanks: list[Aeration] = []
    surface_kla = spec.gas.surface_kla
    for zone in spec.zones:
        kind, output = drives.get(zone.name, (zone.aerated_by, None))
        volume, efficiency = zone.volume / zone.tanks, transfer_efficiency(zone)
        airflow_per_kla = 1 / float(stripping.kla_from_airflow(1.0, volume, efficiency, zone.alpha))
        if (kind == "do" or output) and zone.kla_max <= surface_kla:
            raise InputError(
                f"{zone.kla_max:g} 1/d is no more than the surface gives without air ({surface_kla:g} 1/d).",
                'Raise it. For a value per hour, write "8 1/h".',
                key=f"zone.{zone.name}.kla_max",
            )
        targets: list[Signal | Output] = [output or surface_kla] * zone.tanks
        if zone.aerated_by != "none":
            series = forcing.operation.get(f"zone.{zone.name}.{kind}")
            given: list[Signal] = [series] * zone.tanks if series else [*_spread(getattr(zone, kind), zone.tanks)]
            klas = {one: _kla(spec, zone, one, forcing.temperature) for one in set(given) if kind not in ("do", "kla")}
            targets = [klas.get(one, one) for one in given]
        blown = 0.0 if kind == "none" or zone.has_surface_aerators else airflow_per_kla
        tanks += (Aeration(kind, target, zone.kla_max, blown) for target in targets)
    return tuple(tanks)


def _kla(spec: Spec, zone: Zone, given: Signal, temperature: Signal) -> Signal:
    """The kLa (1/d) when the whole zone has the `given` airflow (m3/d) or power (kW)."""
    times, (amount, celsius) = aligned([given, temperature])
    if zone.power is None:
        kla = stripping.kla_from_airflow(amount, zone.volume, transfer_efficiency(zone), zone.alpha, celsius)  # type: ignore[arg-type]
    else:
        capacity = amount * 24_000 * (spec.energy.aeration_efficiency or SURFACE_EFFICIENCY)  # g O2/d
        kla = capacity / (zone.volume * rated_saturation(spec, celsius))
    return signal_of(times, np.maximum(kla, spec.gas.surface_kla))


@lru_cache(maxsize=256)
def _spread(profile: float | tuple[float, ...], tanks: int) -> list[float]:
    points = profile if isinstance(profile, tuple) else (profile,)
    if tanks == 1:
        return [sum(points) / len(points)]
    return np.interp(np.arange(tanks) * (len(points) - 1) / (tanks - 1), range(len(points)), points).tolist()
