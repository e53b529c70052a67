"""The result variables that say where N2O was made and where it left."""

import numpy as np

from stepfeed.results.quantities import KG_PER_DAY, Quantities
from stepfeed.results.record import Record, described
from stepfeed.results.streams import DISPOSED
from stepfeed.subjects.plant import Plant
from tanks_in_series import Steady


def fate_of(plant: Plant, steady: Steady) -> Record:
    """The fate of the N2O made at `steady`. It is empty if the model has no N2O."""
    record = Record({}, {}, {})
    if steady.flowsheet.tracing is None:
        return record
    shares, source = steady.fate(("digester_feed", DISPOSED)), ("made_in",)
    made = Quantities(plant, steady.observed).nitrogen_gases()["n2o_production"].values.sum(axis=0)
    for dim, text in (("made_in", "tank where N2O is made"), ("emitted_from", "tank where N2O is emitted")):
        record.coords[dim] = described((dim,), np.arange(1, len(made) + 1, dtype=np.int32), "1", text)
    share = "share of the N2O made in a tank at steady state that"
    record.variables |= {
        "fate_made": described(source, made, KG_PER_DAY, "gross N2O production at steady state, as nitrogen"),
        "fate_emitted": described((*source, "emitted_from"), shares.emitted, "1", f"{share} is emitted from a tank"),
        "fate_consumed": described(source, shares.consumed, "1", f"{share} is consumed"),
        "fate_effluent": described(source, shares.effluent, "1", f"{share} leaves in the effluent"),
        "fate_waste": described(source, shares.waste, "1", f"{share} leaves in the waste sludge"),
    }
    if plant.control.switches:
        comment = "Intermittent aeration has no steady state, so these figures have the air on all the time."
        record.variables["fate_made"].attrs["comment"] = comment
    return record
