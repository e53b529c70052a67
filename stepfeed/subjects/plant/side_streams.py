"""Reject water and doses, as inflows to one tank each."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

import numpy as np

from stepfeed.errors import InputError, suggest
from stepfeed.subjects.plant.chemistry import with_inorganic_carbon
from stepfeed.subjects.plant.daily import repeated
from stepfeed.subjects.plant.equipment import SideStream
from stepfeed.subjects.plant.forcing import Forcing
from stepfeed.subjects.plant.fractionation import LAB, SUBSTRATES, fractionate, organic, substrates
from stepfeed.subjects.plant.lab_sheet import ASM2D_ONLY, SHEET, SOLIDS, aliases, inorganic_solids, reduce_sheet
from stepfeed.subjects.plant.layout import Tanks, check_zone_name
from stepfeed.subjects.plant.links import resolved
from stepfeed.subjects.plant.phosphorus import iron_dose, with_phosphate
from stepfeed.subjects.plant.sampling import Sampling
from stepfeed.subjects.plant.schema import Spec
from stepfeed.subjects.timeline import aligned, signal_of
from stepfeed.subjects.values import FrozenDict
from tanks_in_series import Stream
from tanks_in_series.signals import Signal, mean, scaled

if TYPE_CHECKING:
    from tanks_in_series import Model

AMMONIUM_SHARE = 0.9  # of the TKN of a side stream, when only one of the two is given; assumed, for reject water


def side_streams(spec: Spec, model: "Model", tanks: Tanks, forcing: Forcing) -> tuple[Stream, ...]:
    """The plant's `[[stream]]` sections, in m3/d and g/m3. What they assume joins the forcing's warnings."""
    streams = {}
    for prefix, part in spec.parts():
        if not isinstance(part, SideStream):
            continue
        if prefix in streams:
            raise InputError("Two streams have this name.", "Give each its own.", key=f"{prefix}name")
        check_zone_name(part.to, list(tanks.first), f"{prefix}to")
        flow, given = resolved(part.flow, f"{prefix}flow", forcing.operation), _given(part, prefix, model, forcing)
        if part.daily and isinstance(flow, float) and min(part.daily) < max(part.daily):
            flow = scaled(repeated(part.daily, forcing.days, forcing.start_hour), flow)
        sampling = Sampling(forcing.days, forcing.clock, forcing.first_day).of_stream(prefix, forcing.readings)
        iron = given.pop("iron", None)
        concentrations, warnings = _components(model, given, flow, sampling)
        concentrations = with_inorganic_carbon(
            model, concentrations, part.ph, mean(forcing.temperature, 0, forcing.days)
        )
        if iron is not None:
            dose = iron_dose(model, iron)
            if dose and dose.keys() & given.keys():
                raise InputError(
                    "Iron sets the alkalinity and the hydroxide.", "Give it a stream alone.", key=f"{prefix}iron"
                )
            warnings += [f"{prefix}iron went unused, since the model {model.name} has no metal."] * (dose is None)
            concentrations |= dose or {}
        forcing.warnings.extend(one if prefix in one else f"In {prefix[:-1]}: {one}" for one in warnings)
        shares = (np.arange(len(tanks)) == tanks.first[part.to]).astype(float)
        streams[prefix] = Stream(flow, concentrations, shares)
    return tuple(streams.values())


def _given(part: SideStream, prefix: str, model: "Model", forcing: Forcing) -> dict[str, Signal]:
    given, known = {}, [*model.components, *LAB, *SHEET, *ASM2D_ONLY, "S_S", "ammonium", "alkalinity", "iron"]
    for name, value in (part.model_extra or {}).items():
        if name not in known:
            mend = suggest(name, [*known, *SideStream.model_fields], len(known))
            raise InputError("This is not a component of the model, or a laboratory value.", mend, key=prefix + name)
        if (own := aliases(model).get(name, name)) in given:
            raise InputError(f"The stream gives {own} twice.", "Keep one of the two.", key=prefix + name)
        given[own] = resolved(value, prefix + name, forcing.operation)
    return given


def _components(
    model: "Model", given: dict[str, Signal], flow: Signal, sampling: Sampling
) -> tuple[Mapping[str, Signal], list[str]]:
    if given.keys() & {"S_S", *SUBSTRATES} and given.keys() <= {"S_S", *SUBSTRATES} - model.components.keys():
        *_, plain = substrates(model)  # a dose of carbon, which holds no nitrogen
        times, columns = aligned(list(given.values()))
        return {plain: signal_of(times, np.sum(columns, axis=0))}, []
    if given.keys() <= model.components.keys():
        return given, []
    assumed = list(_complete(model, given, sampling)) if given.keys() & {*LAB, "bod"} else []
    sheet = reduce_sheet(model, FrozenDict(given), FrozenDict(ammonium=AMMONIUM_SHARE), flow, sampling)
    components, warnings = fractionate(model, sheet.given, sheet.fractions, sampling)
    components, of_phosphorus = with_phosphate(model, components, sheet.phosphorus, sampling)
    return components, [*assumed, *sheet.warnings, *warnings, *of_phosphorus]


def _complete(model: "Model", given: dict[str, Signal], sampling: Sampling) -> Iterator[str]:
    """Fill in what sewage's defaults would get wrong for reject water, and say what that assumes."""
    names = aliases(model)
    nitrogen = given.get(names["ammonium"], given.get("tkn"))
    if nitrogen is None:
        mend = "Add tkn or ammonium. For a dose of carbon, give its COD as S_S."
        raise sampling.error("The stream has COD but no nitrogen.", mend, "cod" if "cod" in given else "bod")
    if not given.keys() & {"cod", "bod", *organic(model)}:
        given["cod"] = 0.0
    if (inorganic := inorganic_solids(model)) and not given.keys() & set(SOLIDS):
        given.setdefault(inorganic, 0.0)
    if not {"tkn", names["ammonium"]} <= given.keys():
        yield f"Ammonium is assumed to be {100 * AMMONIUM_SHARE:g} % of the TKN. Set both, if they are measured."
    if "alkalinity" in names and names["alkalinity"] not in given:
        given[names["alkalinity"]] = scaled(nitrogen, 1 / 14)
        yield f"A mole of alkalinity is assumed for each of nitrogen. Set {sampling.key('alkalinity')}."
