"""The pH and the phosphorus of a plant: what its streams must carry for them, and when they go unused."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

import numpy as np

from stepfeed.errors import InputError
from stepfeed.models.ph import CARBONATE, CO2, COMPUTED, inorganic_carbon_terms
from stepfeed.subjects.biology import unused_ph
from stepfeed.subjects.plant.schema import Spec, Zone
from stepfeed.subjects.timeline import aligned, signal_of
from tanks_in_series.signals import Signal

if TYPE_CHECKING:
    from tanks_in_series import Model

STREAM_PH = 7.5  # assumed, for sewage and reject water


def with_inorganic_carbon(
    model: "Model", water: Mapping[str, Signal], ph: float | None, celsius: float
) -> dict[str, Signal]:
    """The concentrations of a stream, with the CO2 and the bicarbonate that its alkalinity and pH imply."""
    if "pH" not in model.document.unknowns or CO2 not in model.components or water.keys() & {CO2, CARBONATE}:
        return dict(water)
    weights, constant, co2_share = inorganic_carbon_terms(model, ph or STREAM_PH, celsius)
    times, columns = aligned([water.get(name, 0.0) for name in weights])
    total = np.maximum(np.dot(list(weights.values()), columns) + constant, 0.0)
    return {**water, CO2: signal_of(times, co2_share * total), CARBONATE: signal_of(times, (1 - co2_share) * total)}


def ph_warnings(spec: Spec, model: "Model") -> Iterator[str]:
    """A pH that is given to a zone of a plant that computes it is an error."""
    given = {f"{prefix}ph": part for prefix, part in spec.parts() if getattr(part, "ph", None)}
    of_tanks = [key for key, part in given.items() if isinstance(part, Spec | Zone)]
    if spec.ph != COMPUTED:
        yield from unused_ph(model, of_tanks)
        if of_streams := [key for key in given if key not in of_tanks]:
            yield f'{" and ".join(of_streams)} went unused. Set ph = "computed" at the top of the plant file to use it.'
    elif len(of_tanks) > 1:
        raise InputError("The plant computes its pH.", "Remove this, or give the plant a fixed pH.", key=of_tanks[1])
    elif spec.influent.ph is None:
        yield f"The influent's pH is assumed to be {STREAM_PH:g}. Set influent.ph."


def left_out_phosphorus(spec: Spec, model: "Model") -> Iterator[str]:
    """A warning if a plant that is built to remove phosphorus has a model that knows of none."""
    if "P" not in model.conserved and (zone := _anaerobic_zone(spec)):
        yield (
            f"The zone {zone} is anaerobic, and the model {model.name} has no phosphorus. It leaves out fermentation, "
            "the organisms that store phosphorus, the carbon that they take, and the N2O that they make or use. Its "
            "sludge is lighter than yours. Compare the model asm2d_n2o."
        )


def _anaerobic_zone(spec: Spec) -> str | None:
    """One that is named so, or that starts the plant without air and lies before where the nitrate returns."""
    driven = {name for loop in spec.controllers for name in loop.zones or ()}
    unaerated = [zone.name for zone in spec.zones if zone.aerated_by == "none" and zone.name not in driven]
    returns_to = {one.target for one in spec.recycles if one.source not in unaerated and one.target in unaerated}
    first = spec.zones[0]
    if returns_to and first.name in unaerated and first.name not in returns_to and not first.lane:
        return first.name
    return next((name for name in unaerated if "anaer" in name.casefold()), None)
