"""What drives a plant: its influent and temperature over the run, from constants, a typical day and files."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from stepfeed.errors import InputError, suggest
from stepfeed.glossary import same_quantity
from stepfeed.io import clock
from stepfeed.io.schema import mend_for_key
from stepfeed.subjects.biology import unit_kinds
from stepfeed.subjects.files import Files
from stepfeed.subjects.plant import daily
from stepfeed.subjects.plant.chemistry import with_inorganic_carbon
from stepfeed.subjects.plant.data_files import Measured, Reading, influent_key, read_files
from stepfeed.subjects.plant.fractionation import (
    ASM1_ONLY,
    LAB,
    ammonium_name,
    check_fractions,
    displaced,
    fractionate,
    organic,
)
from stepfeed.subjects.plant.lab_sheet import (
    ASM2D_ONLY,
    SHEET,
    SOLIDS,
    Reduced,
    aliases,
    inorganic_solids,
    reduce_sheet,
)
from stepfeed.subjects.plant.phosphorus import PHOSPHATE, with_phosphate
from stepfeed.subjects.plant.sampling import Sampling
from stepfeed.subjects.plant.schema import KEYS, Spec
from stepfeed.subjects.values import FrozenDict
from tanks_in_series.signals import Series, Signal, mean, scaled

if TYPE_CHECKING:
    from tanks_in_series import Model


@dataclass(frozen=True, eq=False)
class Forcing:
    """Signals over `days` (d) from `start`, in m3/d, g/m3 and °C. `concentrations` has every component of the model.

    `origins` says where each quantity that is given came from. `given` holds the
    concentrations before fractionation, and `operation` the series for air and pumps by dotted key.
    """

    start: np.datetime64
    days: float
    flow: Signal
    concentrations: Mapping[str, Signal]
    temperature: Signal
    mean_flow: float
    checksums: Mapping[str, str]
    origins: Mapping[str, str]
    warnings: list[str]
    given: Mapping[str, Signal]
    operation: Mapping[str, Series]
    readings: tuple[Reading, ...]
    switched: bool  # some air, or a side stream, goes on and off
    clock: "clock.Clock"  # `start`, with its offset from UTC
    fractions: Mapping[str, float] = field(default_factory=FrozenDict)  # those that are set, or follow from the BOD
    first_day: float | None = None  # the files' own number for day 0, if they have no dates

    @property
    def notes(self) -> list[str]:
        """The released name of `warnings`."""
        return self.warnings

    @property
    def start_hour(self) -> float:
        """The time of day at which the run starts, in hours."""
        return daily.hour_of(self.start)

    @property
    def is_constant(self) -> bool:
        """Whether nothing changes with time."""
        signals = (self.flow, self.temperature, *self.concentrations.values(), *self.operation.values())
        return not (self.switched or any(isinstance(one, Series) and np.ptp(one.values) > 0 for one in signals))


def influent_kinds(model: "Model") -> dict[str, str]:
    """The kind of unit of every concentration that an influent may be given in."""
    others = dict.fromkeys((*LAB, *SHEET, *ASM1_ONLY, *ASM2D_ONLY, "S_S", "ammonium"), "concentration")
    return unit_kinds(model) | others | {"alkalinity": "alkalinity"}


def read_influent(spec: Spec, model: "Model", folder: Files) -> Measured:
    """The plant's data files. A column of BOD, solids or phosphorus is read if it is named or needed.

    A model with inorganic solids needs BOD and solids. Another needs BOD only for want of any COD.
    """
    influent, kinds, ammonium = spec.influent, influent_kinds(model), ammonium_name(model)
    named = {*(influent.model_extra or ()), *influent.columns, *influent.units}
    optional = {*SHEET, "alkalinity"} - named - ({"bod", *SOLIDS} if inorganic_solids(model) else set())
    optional |= {*ASM2D_ONLY} - named - model.components.keys()
    optional -= {"tp"} if PHOSPHATE in model.components else set()
    kinds = {name: kind for name, kind in kinds.items() if name not in (*optional, "ammonium")}
    files = read_files(spec, kinds, ammonium, folder)
    has_cod = any(name in named or influent_key(name) in files.series for name in ("cod", "bod", *organic(model)))
    return files if has_cod else read_files(spec, kinds | {"bod": "concentration"}, ammonium, folder)


def build_forcing(spec: Spec, model: "Model", folder: Files, changed: Collection[str]) -> Forcing:
    """`changed` holds the keys that were set after loading."""
    influent, kinds = spec.influent, influent_kinds(model)
    _check_names(spec, kinds)
    check_fractions(model, influent.fractions)
    files = read_influent(spec, model, folder)
    start, days, warnings = files.start, files.days, list(files.warnings)
    operation, own_names = dict(files.series), aliases(model)
    names = [name for name in ("flow", "temperature", *kinds) if influent_key(name) in operation]
    measured = {own_names.get(name, name): operation.pop(influent_key(name)) for name in names}
    if influent.flow is None and "flow" not in measured:
        raise InputError(
            "The influent has no flow.",
            "Give flow in m3/d, or a file with a flow column (name it in influent.columns if need be).",
            key="influent.flow",
        )

    stated = {"flow": influent.flow, "temperature": spec.temperature, **influent.concentrations}
    constants = {name: value for name, value in stated.items() if isinstance(value, float)}
    for name in constants:
        if influent_key(name) in changed and own_names.get(name, name) in measured:
            warnings.append(f"Setting {influent_key(name)} has no effect, since a file has a column for it.")
    twice = [own for name, own in own_names.items() if {name, own} <= constants.keys()]
    if unused := displaced(model, constants, measured) + twice:
        listed = ", ".join(dict.fromkeys(unused))
        warnings.append(f"The given {listed} went unused, since other values of the influent cover the same matter.")
        constants = {name: value for name, value in constants.items() if name not in unused}
        measured = {name: series for name, series in measured.items() if name not in unused}
    constants = {own_names.get(name, name): value for name, value in constants.items()}
    varying = _typical_days(spec, constants, measured, days, start, own_names)
    given: dict[str, Signal] = {**constants, **varying, **measured}
    origins = dict.fromkeys(constants, "constant") | dict.fromkeys(varying, "typical day")
    if measured and varying:
        warnings.append(f"No file has a column for {', '.join(varying)}, so influent.daily still shapes them.")
    flow, temperature = given.pop("flow"), given.pop("temperature")
    mean_flow = _mean_flow(flow, days)
    if mean_flow <= 0:
        raise InputError("The flow is zero throughout the run.", "Check the flow and the period.", key="influent")
    sampling = Sampling(days, files.clock, files.first_day).of_stream("influent.", files.readings)
    sheet = reduce_sheet(model, FrozenDict(given), FrozenDict(influent.fractions), flow, sampling)
    signals, assumed = fractionate(model, sheet.given, sheet.fractions, sampling)
    signals, of_phosphorus = with_phosphate(model, signals, sheet.phosphorus, sampling)
    signals = with_inorganic_carbon(model, signals, influent.ph, mean(temperature, 0.0, days))
    warnings += [*_idle_settings(spec, model, sheet, changed), *sheet.warnings, *assumed, *of_phosphorus]
    file_names = [reading.name for reading in files.readings]
    return Forcing(
        start=start,
        days=days,
        flow=flow,
        concentrations=FrozenDict({name: signals.get(name, 0.0) for name in model.components}),
        temperature=temperature,
        mean_flow=mean_flow,
        checksums=FrozenDict(
            {
                one.name + f" ({number})" * (file_names.count(one.name) > 1): one.checksum
                for number, one in enumerate(files.readings, 1)
            }
        ),
        origins=FrozenDict(dict.fromkeys(signals, "fractionation") | origins | dict.fromkeys(measured, "file")),
        warnings=warnings,
        given=FrozenDict(given),
        operation=FrozenDict(operation),
        readings=files.readings,
        switched=bool(spec.intermittents or spec.phases)
        or any(len(set(one.daily or ())) > 1 for one in (*spec.streams, spec.reject_tank) if one),
        clock=files.clock,
        fractions=sheet.fractions,
        first_day=files.first_day,
    )


def _idle_settings(spec: Spec, model: "Model", sheet: Reduced, changed: Collection[str]) -> Iterator[str]:
    """Keys that do less than whoever set them would expect."""
    if "tkn" in sheet.given and "X_ND" not in model.components:
        for key in {"influent.ammonium", influent_key(ammonium_name(model))}.intersection(changed):
            yield f"Setting {key} leaves the nitrogen load as it is. Set influent.tkn to change the load."
    from_bod = "X_I" in sheet.fractions and "X_I" not in spec.influent.fractions
    if from_bod and "influent.cod" in changed and "influent.bod" not in changed:
        yield "Setting influent.cod changes mostly the inert COD, since the BOD stays. Set influent.bod with it."
    if spec.influent.fractions and not sheet.given.keys() & set(LAB):
        yield "influent.fractions has no effect, since the influent has neither cod nor tkn."


def _check_names(spec: Spec, components: Collection[str]) -> None:
    influent = spec.influent
    for name in influent.model_extra or ():
        if same_quantity(name, "total_nitrogen"):
            mend = "Give tkn, which in raw sewage is nearly all of it, and any nitrate beside that."
            raise InputError("Total nitrogen is not read.", mend, key=f"influent.{name}")
        if name not in components:
            misplaced = any(name in keys for keys in KEYS.values())
            raise InputError(
                f"This is neither a key of [influent] nor a component of the model {spec.model.name}.",
                mend_for_key(Spec, type(influent), name)
                if misplaced
                else suggest(name, [*components, *KEYS["influent"]], len(components)),
                key=f"influent.{name}",
            )
    for name in influent.daily:
        if name not in components and name not in ("flow", "concentration"):
            raise InputError(
                f"This is not flow, concentration or a component of the model {spec.model.name}.",
                suggest(name, ["flow", "concentration", *components], 24),
                key=f"influent.daily.{name}",
            )


# Series hash by identity, and the same ones come back for every plant of a study.
@lru_cache(maxsize=8)
def _mean_flow(flow: Signal, days: float) -> float:
    return mean(flow, 0.0, days)


_scaled = lru_cache(maxsize=32)(scaled)


@lru_cache(maxsize=16)
def _weighted_by_file(shape: Series, flow: Series, days: float) -> float:
    return mean(shape, 0.0, days, weight=flow)


def _typical_days(
    spec: Spec,
    constants: Mapping[str, float],
    measured: Mapping[str, Series],
    days: float,
    start: np.datetime64,
    own_names: Mapping[str, str],
) -> dict[str, Signal]:
    """The constants that a typical day shapes, scaled so that each stays the flow-weighted mean."""
    patterns = {own_names.get(name, name): hours for name, hours in spec.influent.daily.items()}
    hour = daily.hour_of(start)
    signals: dict[str, Signal] = {}
    for name, constant in constants.items():
        pattern = patterns.get(name, None if name in ("flow", "temperature") else patterns.get("concentration"))
        if pattern is None or name in measured or not constant or min(pattern) == max(pattern):
            continue
        shape, level = daily.repeated(pattern, days, hour), 1.0
        if name != "flow" and "flow" in measured:
            level = _weighted_by_file(shape, measured["flow"], max(days, 1.0))
        elif name != "flow" and "flow" in patterns:
            level = daily.weighted_mean(pattern, patterns["flow"])
        if level <= 0:
            raise InputError(
                f"{name} is zero whenever water flows.", "Check the hours of the multipliers.", key="influent.daily"
            )
        signals[name] = _scaled(shape, constant / level)
    return signals
