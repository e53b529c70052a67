"""What a user must be told about a result."""

from collections.abc import Callable, Iterator, Mapping

import numpy as np

from stepfeed.models.roles import components_with, gas_component, limits_nitrification
from stepfeed.results.performance import LIMITED
from stepfeed.results.quantities import ratio
from stepfeed.results.record import Field
from stepfeed.results.sludge import overloaded_clarifier
from stepfeed.results.whole_plant import whole_plant_cautions
from stepfeed.subjects.plant import Plant
from tanks_in_series import Observation, Output, Timer
from tanks_in_series.signals import Floats, Signal, mean, sample

WASHOUT = 1.0  # g COD/m3; a working plant has tens
LOW_ALKALINITY = 1.0  # mol/m3
SETPOINT_MISS = 0.02  # g/m3
CATCHING_UP = 0.2  # share of a spell of air
THICKEST = 30_000.0  # g/m3
OVERLOADED = 100.0  # g/m3 of solids in the effluent
OVERFULL = 1.25  # times a batch reactor's volume
BALANCE_GAP = 1e-4


def cautions(
    plant: Plant,
    variables: Mapping[str, Field],
    means: Observation,
    times: Floats | None,
    waste: Signal,
    *,
    is_steady: bool = True,
) -> list[str]:
    """Warnings for the result of a run that was saved at `times` (d), or for one moment, which may be steady."""

    def by_time(name: str) -> Floats:
        values = np.asarray(variables[name].values)
        return values[..., None] if times is None else values

    model, found = plant.model, list(plant.warnings)
    if gas_component(model, "N2O") is None:
        found.append(f"The model {model.name} has no N2O, so its N2O figures are zeros and not a prediction.")
    for name, variable in LIMITED.items():
        if getattr(plant.spec.limits, name) is not None and variable not in variables:
            found.append(f"limits.{name} cannot be checked, since the model {model.name} has no {name}.")
    for role, consequence in (("aob", "ammonium passes untreated"), ("nob", "any nitrification stops at nitrite")):
        for name in components_with(model, role):
            if by_time(name).max(axis=0).min() < WASHOUT:
                found.append(
                    f"{role.upper()} wash out ({name} is below {WASHOUT:g} g/m3 in every tank), so {consequence}. "
                    "A longer sludge age, more oxygen or a larger aerated volume would keep them."
                )
    found += _missed_setpoints(plant, means, by_time(str(gas_component(model, "O2"))), times is None)
    found += _sludge_and_sampling(plant, by_time("waste_solids").max(), times is None)
    found += overloaded_clarifier(plant, by_time("solids"))
    found += whole_plant_cautions(plant, variables)
    if plant.cycle and (fullest := by_time("water_volume").max()) > OVERFULL * plant.tanks.volume[0]:
        found.append(
            f"The largest fill takes the reactor to {fullest:,.0f} m3, and it is full at {plant.tanks.volume[0]:,.0f} "
            "under the mean flow. A real plant would shorten its cycle then, which this one does not."
        )
    found += _unsuited(plant, by_time, variables["aerated"].values)
    found += _limited_controllers(plant, by_time)
    if times is None and is_steady and plant.control.switches:
        found.append("Intermittent aeration has no steady state. This one has the air on all the time.")
    if plant.spec.clarifier.area and (highest := by_time("effluent_solids").max()) > OVERLOADED:
        found.append(
            f"The settler is overloaded: effluent solids reach {highest:.0f} g/m3. Check its area and the RAS."
        )
    for name, component in model.components.items():
        lowest = by_time(name).min(axis=1)
        place = f"{lowest.min():.3g} {component.unit.replace(' m-3', '/m3')} in tank {lowest.argmin() + 1}"
        if component.role == "alkalinity" and lowest.min() < LOW_ALKALINITY:
            is_felt = limits_nitrification(model, name) or "ph" in variables
            effect = "as it does in this run" if is_felt else "which the model leaves out"
            found.append(
                f"Alkalinity falls to {place}. Below {LOW_ALKALINITY:g} the pH would drop and slow nitrification, "
                f"{effect}. Check influent.alkalinity."
            )
        elif lowest.min() < 0:
            cause = "A process of the model goes on using it when there is none left."
            if times is not None and plant.spec.run.rtol is not None and not component.signed:
                cause = f"Try a smaller run.rtol. If it stays, {cause[0].lower()}{cause[1:]}"
            found.append(f"{name} falls to {place}. {cause}")
    if (
        times is not None
        and not plant.cycle
        and (short := by_time("waste_flow") < sample(waste, times) * (1 - 1e-6)).any()
    ):
        found.append(
            f"For {_share(short.mean())} of the time the inflow is below the waste flow, which is cut to match it."
        )
    for name, text in (("nitrogen", "nitrogen"), ("cod", "COD"), ("phosphorus", "phosphorus")):
        if (error := variables.get(f"{name}_balance_error")) and (gap := error.values) > BALANCE_GAP:
            by_rule = name != "cod" and plant.spec.clarifier.area and plant.spec.clarifier.composition == "feed"
            reason = (
                'The settler\'s composition = "feed" does not conserve it.' if by_rule else "Try a smaller run.rtol."
            )
            found.append(f"The {text} balance closes only to {gap:.1e} of the load. {reason}")
    return found


def _unsuited(plant: Plant, by_time: Callable[[str], Floats], aerated: Floats) -> Iterator[str]:
    """The model's conditions are judged over the aerated tanks and the whole run."""
    volumes = plant.tanks.volume * aerated
    for suited in plant.model.document.suits.values() if volumes.any() else ():
        values, unit = by_time(suited.component), plant.model.components[suited.component].unit.replace(" m-3", "/m3")
        level = np.average(values.mean(axis=1), weights=volumes)
        spread = np.sqrt(np.average(((values - level) ** 2).mean(axis=1), weights=volumes))
        for bound, sign, value, text in (
            (suited.least, -1, level, "averages"),
            (suited.most, 1, level, "averages"),
            (suited.most_spread, 1, spread, "has a standard deviation of"),
        ):
            if bound is not None and sign * (value - bound) > 0:
                yield (
                    f"This run lies outside what {plant.model.name} suits: {suited.description.rstrip('.')}. "
                    f"In the aerated tanks {suited.component} {text} {value:.2g} {unit}, "
                    f"{'above' if sign > 0 else 'below'} the guide of {bound:g}. Compare another model."
                )


def _limited_controllers(plant: Plant, by_time: Callable[[str], Floats]) -> Iterator[str]:
    """An integral leaves no lasting error, so one that lasts means that the output is at a limit."""
    for name, loop in plant.control.controllers.items():
        if not isinstance(loop.setpoint, Output) and loop.switch is None:
            wanted = mean(loop.setpoint, plant.spec.run.spin_up, plant.forcing.days)
            if abs((found := by_time(loop.component)[loop.tank].mean()) - wanted) > 0.1 * wanted + SETPOINT_MISS:
                yield (
                    f"The controller '{name}' does not hold its set-point: {loop.component} averages {found:.3g} "
                    f"g/m3 against {wanted:.3g}. Its output is often at min or max, or its gain is too low."
                )


def _missed_setpoints(plant: Plant, means: Observation, oxygen: Floats, steady: bool) -> Iterator[str]:
    for zone, first in plant.tanks.first.items():
        tanks = slice(first, plant.tanks.last[zone] + 1)
        # After a spell without air, DO needs a few minutes at full air to come back.
        usual = CATCHING_UP if zone in plant.control.switches or plant.cycle else 0.0
        most = f"the kLa is at its limit of {plant.aeration[first].kla_max:g} 1/d"
        for missed, reached, reason in (
            (means.short_of_air, np.min, f"{most}. Raise zone.{zone}.kla_max or lower the set-point"),
            (means.over_setpoint, np.max, "the air is off, and the water brings more oxygen than is used"),
        ):
            shares = ratio(missed[tanks], means.running[tanks])
            if len(numbers := first + 1 + np.flatnonzero(shares > usual)):
                which = f"tank {numbers[0]}" if len(numbers) == 1 else f"{len(numbers)} tanks from tank {numbers[0]} on"
                when = "" if steady else f" for {_share(shares.max())} of the time with air"
                yield (
                    f"The DO set-point of {zone} cannot be met in {which}{when}. "
                    f"DO reaches {reached(oxygen[numbers - 1]):.2f} g/m3: {reason}."
                )


def _sludge_and_sampling(plant: Plant, thickest: float, steady: bool) -> Iterator[str]:
    if thickest > THICKEST:
        yield (
            f"The clarifier's underflow reaches {thickest / 1000:.3g} g/L of solids, more than sludge thickens to, and "
            "is wasted at that strength. Check the RAS flow, or give clarifier.area so that sludge can be stored."
        )
    if not steady and plant.control.switches:
        spells = [min(one.on, one.off) for one in plant.control.switches.values() if isinstance(one, Timer)]
        if plant.spec.run.output_interval > 0.251 * min(spells, default=1 / 24):
            yield (
                "The air switches too often for the saved values to follow it. Means over the run and N2O over any "
                "period are exact, but figures over time are not: shorten run.output_interval to see the cycle."
            )


def _share(share: float) -> str:
    return f"{100 * share:.0f} %" if share >= 0.01 else "under 1 %"
