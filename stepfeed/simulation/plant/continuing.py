"""Starting a run where an earlier result ended."""

import json
from typing import TYPE_CHECKING

from stepfeed.errors import InputError
from stepfeed.io.clock import OFFSET_ATTRIBUTE, offset_text
from stepfeed.subjects.plant import Plant
from tanks_in_series import State

if TYPE_CHECKING:
    import xarray as xr

FINAL_STATE = "final_state"  # the attribute of a result that holds it


def final_state(plant: Plant, state: State) -> str:
    """All that a later run needs, as JSON: tanks, tags, settler, integrals, and whether switched air is on."""
    return json.dumps(state.named() | {"volumes": plant.tanks.volume.tolist()})


def following(plant: Plant, earlier: "xr.Dataset") -> tuple[Plant, str]:
    """The plant with its clock set to the end of `earlier`, where its data allow, and the state to start from."""
    if not isinstance(plant, Plant):
        mend = "Set run.start instead: it warms up on the day before."
        raise InputError("A sensor-driven tank does not continue from a result.", mend, key="after")
    if "scenario" in earlier.coords or FINAL_STATE not in earlier.attrs:
        mend = "Give the result of `stepfeed run`, simulate or steady_state."
        raise InputError("This result is not that of a single run.", mend, key="after")
    if "time" in earlier.coords and plant.spec.run.start is None:
        end = earlier.attrs["final_time"]
        if (hours := earlier["time"].attrs.get(OFFSET_ATTRIBUTE)) is not None:
            end += offset_text(float(hours))
        try:
            plant = plant.with_values({"run.start": end})
        except InputError as error:
            if error.key != "run.start":
                error.cause = f"The earlier result ends at {end}. {error.cause}"
                raise
            plant = plant.with_values({})
            note = f"The earlier result ends at {end}, outside the data, so this run starts at {plant.forcing.start}."
            plant.warnings.append(note)
    return plant, earlier.attrs[FINAL_STATE]


def restored(plant: Plant, start: State, saved: str) -> tuple[State, list[str]]:
    """The saved state in the place of `start`, and warnings about equipment that starts afresh."""
    named = json.loads(saved)
    state, missing = start.restored(named)
    lacking = {part.partition(".")[0] for part in missing}
    if "tanks" in lacking or any(part.startswith("tanks.") for part in named.keys() - start.named().keys()):
        cause = "The earlier result has another number of tanks, or other components, than this plant."
        raise InputError(
            cause, "Continue with the same tanks, model and [site_preference], or start afresh.", key="after"
        )
    found = [f"The earlier result lacks this plant's {part}, which starts at steady state." for part in sorted(lacking)]
    if named["volumes"] != plant.tanks.volume.tolist():
        found.append("The tanks' volumes differ from the earlier result's. Each starts from its concentrations.")
    return state, found
