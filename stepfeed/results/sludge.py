"""The sludge that a plant holds and makes, as its operators report it."""

from collections.abc import Iterator

import numpy as np

from stepfeed.results.quantities import KG_PER_DAY, Quantities
from stepfeed.results.record import Field, described
from stepfeed.subjects.plant import Plant
from tanks_in_series.signals import Floats

COD_PER_VSS = 1.42  # g/g, of cells as C5H7NO2
MOST_MLSS = 8000.0  # g/m3; assumed. Clarifiers are usually designed for 2,000 to 5,000


def sludge(means: Quantities, gain: Floats) -> dict[str, Field]:
    """From the run's means, and the plant's mean `gain` of each component (g/d)."""
    solids, volume = means.model.solids, means.plant.tanks.volume
    volatile = np.clip(means.model.content("COD") / COD_PER_VSS, 0, solids)
    liquor = means.held.sum(axis=0) / volume.sum()
    made = (means.observed.effluent.load + means.disposed.load + gain) @ solids / 1000
    return {
        "mlss": described((), liquor @ solids, "g m-3", "mixed liquor suspended solids, over all tanks"),
        "mlvss": described((), liquor @ volatile, "g m-3", "mixed liquor volatile suspended solids, over all tanks"),
        "sludge_production": described((), made, KG_PER_DAY, "solids wasted, lost in the effluent, or stored"),
    }


def overloaded_clarifier(plant: Plant, solids: Floats) -> Iterator[str]:
    """A warning if the mean `solids` (g/m3, by tank and time) that leave the reactor are beyond any clarifier."""
    ends = [plant.tanks.last[zone] for zone, following in plant.tanks.downstream.items() if not following]
    if not (plant.spec.clarifier.area or plant.cycle) and (fed := solids[ends].mean()) > MOST_MLSS:
        yield (
            f"The MLSS reaches the clarifier at {fed / 1000:.3g} g/L. Clarifiers hold 2 to 5 g/L, and only a membrane "
            f"would hold over {MOST_MLSS / 1000:g}. Check the sludge age, the volumes and the influent's COD and TSS."
        )
