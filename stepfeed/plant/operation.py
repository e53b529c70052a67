"""Air and pumps as signals, whether the plant file gives numbers or series."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

import numpy as np

import stripping
from stepfeed.errors import InputError
from stepfeed.plant.forcing import Forcing
from stepfeed.plant.links import Link
from stepfeed.plant.schema import Ras, Recycle, Spec, Zone
from stepfeed.plant.timeline import aligned, signal_of
from tanks_in_series import Pumping
from tanks_in_series.signals import Series, Signal, scaled

_EFFICIENCY_A_METRE, _MOST_EFFICIENCY = 0.055, 0.45  # fine bubbles in clean water; assumed


@dataclass(frozen=True)
class Aeration:
    """One tank's air. `target` is the DO set-point (g/m3) for "do", else the kLa (1/d): the surface's for "none"."""

    kind: Literal["none", "kla", "do", "airflow"]
    target: Signal
    kla_max: float  # 1/d; limits only a tank that holds a set-point
    airflow_per_kla: float  # m3/d of air that give this tank a kLa of 1/d at 20 °C


@dataclass(frozen=True)
class Pumps:
    """The pumped flows, m3/d. `waste` is zero when a sludge age sets it."""

    ras: Pumping
    waste: Signal
    recycles: tuple[Pumping, ...]


def resolved(value: float | Link | None, key: str, series: Mapping[str, Series]) -> Signal:
    """The signal for a key that takes a number or a series; zero if it is not given."""
    return series[key] if isinstance(value, Link) else value or 0.0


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


def aerate(spec: Spec, forcing: Forcing) -> tuple[Aeration, ...]:
    """Each tank's aeration."""
    tanks: list[Aeration] = []
    for zone in spec.zones:
        series = forcing.operation.get(f"zone.{zone.name}.{zone.aerated_by}")
        temperature = 20.0 if zone.airflow is None else forcing.temperature
        tanks += _aerate_zone(zone, spec.gas.surface_kla, series, temperature)
    return tuple(tanks)


@lru_cache(maxsize=64)
def _aerate_zone(zone: Zone, surface_kla: float, series: Series | None, temperature: Signal) -> tuple[Aeration, ...]:
    kind, volume, efficiency = zone.aerated_by, zone.volume / zone.tanks, transfer_efficiency(zone)
    airflow_per_kla = 1 / float(stripping.kla_from_airflow(1.0, volume, efficiency, zone.alpha))
    if kind == "do" and zone.kla_max <= surface_kla:
        raise InputError(
            f"{zone.kla_max:g} 1/d is no more than the surface gives without air ({surface_kla:g} 1/d).",
            'Raise it. For a value per hour, write "8 1/h".',
            key=f"zone.{zone.name}.kla_max",
        )

    def kla(airflow: Signal) -> Signal:
        times, (air, celsius) = aligned([scaled(airflow, 1 / zone.tanks), temperature])
        given = stripping.kla_from_airflow(air, volume, efficiency, zone.alpha, celsius)  # type: ignore[arg-type]
        return signal_of(times, np.maximum(given, surface_kla))

    targets: list[Signal] = [series or surface_kla] * zone.tanks
    if kind != "none" and series is None:
        targets = [*_spread(getattr(zone, kind), zone.tanks)]
    if kind == "airflow":
        klas = {airflow: kla(airflow) for airflow in set(targets)}
        targets = [klas[airflow] for airflow in targets]
    return tuple(Aeration(kind, target, zone.kla_max, airflow_per_kla) for target in targets)


def _spread(profile: float | tuple[float, ...], tanks: int) -> list[float]:
    points = profile if isinstance(profile, tuple) else (profile,)
    if tanks == 1:
        return [sum(points) / len(points)]
    return np.interp(np.arange(tanks) * (len(points) - 1) / (tanks - 1), range(len(points)), points).tolist()
