"""The bypass, the primary clarifier and the sludge line, checked and in the engine's terms."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

import tanks_in_series as engine
from stepfeed.errors import InputError, suggest
from stepfeed.subjects.plant import sludge_line
from stepfeed.subjects.plant.daily import repeated
from stepfeed.subjects.plant.forcing import Forcing
from stepfeed.subjects.plant.layout import Tanks, check_zone_name
from stepfeed.subjects.plant.schema import Spec
from tanks_in_series.signals import Series, Signal

if TYPE_CHECKING:
    from tanks_in_series import Model

_HEADSPACE = 300 / 3400  # of the liquid's volume, as in the IWA benchmark


@dataclass(frozen=True)
class WholePlant:
    """Each is None if the plant has none. `bypass` is in m3/d."""

    bypass: Signal | None = None
    primary: "engine.PrimaryClarifier | None" = None
    thickener: "engine.Thickener | None" = None
    digester: "engine.Digester | None" = None
    dewatering: "engine.Dewatering | None" = None
    reject_tank: "engine.StorageTank | None" = None


def whole_plant(spec: Spec, model: "Model", tanks: Tanks, forcing: Forcing) -> WholePlant | None:
    """What the plant has beside its reactor and clarifier, or None if that is nothing."""
    if not any(getattr(spec, section) for section in sludge_line.SECTIONS):
        return None
    thickener, dewatering = (part if part and part.solids else None for part in (spec.thickener, spec.dewatering))
    for key, part in (("thickener", thickener), ("dewatering", dewatering)):
        if part and part.to:
            check_zone_name(part.to, list(tanks.first), f"{key}.to")
        if part and part.solids < 1000:
            mend = f'For a percentage of dry solids, write "{10 * part.solids:g} g/L".'
            raise InputError(f"{part.solids:g} g/m3 is thinner than any sludge.", mend, key=f"{key}.solids")
    if spec.reject_tank and not dewatering:
        mend = "Add [digester] or [dewatering]. For reject water that you have measured, use a [[stream]]."
        raise InputError("The plant dewaters no sludge, so it has no reject water.", mend, key="reject_tank")
    return WholePlant(
        bypass=_bypassed(spec.bypass.above, forcing) if spec.bypass else None,
        primary=engine.PrimaryClarifier(**spec.primary.model_dump()) if spec.primary else None,
        thickener=engine.Thickener(thickener.solids, thickener.capture) if thickener else None,
        digester=_digester(spec.digester, model) if spec.digester else None,
        dewatering=engine.Dewatering(dewatering.solids, dewatering.capture) if dewatering else None,
        reject_tank=_reject_tank(spec.reject_tank, forcing) if spec.reject_tank else None,
    )


def _bypassed(most: float, forcing: Forcing) -> Signal:
    flow = forcing.flow
    if most < forcing.mean_flow / 2:
        cause = f"{most:,.0f} m3/d is less than half of the mean influent, {forcing.mean_flow:,.0f} m3/d."
        raise InputError(cause, f'Check its unit: per hour, write "{most:g} m3/h".', key="bypass.above")
    if not isinstance(flow, Series):
        return max(flow - most, 0.0)
    excess = flow.values - most
    before = np.flatnonzero(excess[:-1] * excess[1:] < 0)  # the flow crosses the limit after these samples
    crossings = flow.times[before] + np.diff(flow.times)[before] * excess[before] / -np.diff(excess)[before]
    return Series(np.insert(flow.times, before + 1, crossings), np.insert(excess.clip(min=0), before + 1, 0.0))


def _digester(part: sludge_line.Digester, model: "Model") -> "engine.Digester":
    from stepfeed.models.digestion import adm1, digestion_for

    if "P" in model.conserved:
        mend = "Give the reject water as a [[stream]], or use a model without phosphorus."
        raise InputError(f"ADM1 cannot follow the phosphorus of the model {model.name}.", mend, key="digester")
    sets, values = adm1().parameter_sets, dict(part.parameters)
    if part.parameter_set is not None:
        if part.parameter_set not in sets:
            cause = f"ADM1 has no parameter set called '{part.parameter_set}'."
            raise InputError(cause, suggest(part.parameter_set, sets), key="digester.parameter_set")
        values = sets[part.parameter_set].values | values
    try:
        digestion = digestion_for(model, values)
    except engine.ModelError as error:
        name = error.key.removeprefix("parameters.")
        key = f"digester.parameters.{name}" if name in values else "digester"
        raise InputError(error.cause, error.mend, key=key) from None
    return engine.Digester(digestion, part.volume, part.headspace or _HEADSPACE * part.volume, part.temperature)


def _reject_tank(part: sludge_line.RejectTank, forcing: Forcing) -> "engine.StorageTank":
    if not part.daily or min(part.daily) == max(part.daily):
        return engine.StorageTank(part.volume)
    return engine.StorageTank(part.volume, repeated(part.daily, forcing.days, forcing.start_hour))
