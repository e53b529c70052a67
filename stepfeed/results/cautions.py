"""What a user must be told about a result."""

from collections.abc import Iterator, Mapping

import numpy as np

from stepfeed.models.roles import components_with, gas_component
from stepfeed.plant import Plant
from stepfeed.results.record import Field
from tanks_in_series.signals import Floats, Signal, sample

WASHOUT = 1.0  # g COD/m3; a working plant has tens
LOW_ALKALINITY = 1.0  # mol/m3
SETPOINT_MISS = 0.02  # g/m3
BALANCE_GAP = 1e-4


def cautions(plant: Plant, variables: Mapping[str, Field], times: Floats | None, waste: Signal) -> list[str]:
    """Warnings for the result of a run that was saved at `times` (d), or was steady."""

    def by_time(name: str) -> Floats:
        values = np.asarray(variables[name].values)
        return values[..., None] if times is None else values

    model, found = plant.model, list(plant.forcing.notes)
    for role, consequence in (("aob", "ammonium passes untreated"), ("nob", "any nitrification stops at nitrite")):
        for name in components_with(model, role):
            if by_time(name).max(axis=0).min() < WASHOUT:
                found.append(
                    f"{role.upper()} wash out ({name} is below {WASHOUT:g} g/m3 in every tank), so {consequence}. "
                    "A longer sludge age, more oxygen or a larger aerated volume would keep them."
                )
    found += _missed_setpoints(plant, by_time(str(gas_component(model, "O2"))), by_time("kla"), times)
    for name, component in model.components.items():
        lowest = by_time(name).min(axis=1)
        place = f"{lowest.min():.3g} {component.unit.replace(' m-3', '/m3')} in tank {lowest.argmin() + 1}"
        if component.role == "alkalinity" and lowest.min() < LOW_ALKALINITY:
            found.append(
                f"Alkalinity falls to {place}. Below {LOW_ALKALINITY:g} the pH would drop and slow nitrification, "
                f"which the model leaves out. Check influent.{name}."
            )
        elif lowest.min() < 0:
            found.append(f"{name} falls to {place}. A process of the model goes on using it when there is none left.")
    if times is not None and (short := by_time("waste_flow") < sample(waste, times) * (1 - 1e-6)).any():
        found.append(f"For {_share(short)} of the time the inflow is below the waste flow, which is cut to match it.")
    for name, text in (("nitrogen", "nitrogen"), ("cod", "COD")):
        if (gap := variables[f"{name}_balance_error"].values) > BALANCE_GAP:
            found.append(f"The {text} balance closes only to {gap:.1e} of the load. Try a smaller run.rtol.")
    return found


def _missed_setpoints(plant: Plant, oxygen: Floats, kla: Floats, times: Floats | None) -> Iterator[str]:
    for zone, first in plant.tanks.first.items():
        tanks = slice(first, plant.tanks.last[zone] + 1)
        settings = plant.aeration[tanks]
        if settings[0].kind != "do":
            continue
        most, least = settings[0].kla_max, plant.spec.gas.surface_kla
        low = (kla[tanks] >= most) & (oxygen[tanks] < _setpoints(plant, tanks, times) - SETPOINT_MISS)
        high = (kla[tanks] <= least) & (oxygen[tanks] > _setpoints(plant, tanks, times) + SETPOINT_MISS)
        for missed, reached, reason in (
            (low, np.min, f"the kLa is at its limit of {most:g} 1/d. Raise zone.{zone}.kla_max or lower the set-point"),
            (high, np.max, "the air is off, and the water brings more oxygen than is used"),
        ):
            if missed.any():
                numbers = first + 1 + np.flatnonzero(missed.any(axis=1))
                which = f"tank {numbers[0]}" if len(numbers) == 1 else f"{len(numbers)} tanks from tank {numbers[0]} on"
                when = "" if times is None else f" for {_share(missed.any(axis=0))} of the time"
                yield (
                    f"The DO set-point of {zone} cannot be met in {which}{when}. "
                    f"DO reaches {reached(oxygen[tanks][missed]):.2f} g/m3: {reason}."
                )


def _setpoints(plant: Plant, tanks: slice, times: Floats | None) -> Floats:
    return np.array([sample(setting.target, [0.0] if times is None else times) for setting in plant.aeration[tanks]])


def _share(flags: np.ndarray | np.bool_) -> str:
    return f"{100 * flags.mean():.0f} %" if flags.mean() >= 0.01 else "under 1 %"
