"""Figures for the whole run: emission factors, sludge age and the mass balances."""

import numpy as np

from stepfeed.results.quantities import KG_PER_DAY, Quantities, ratio
from stepfeed.results.record import Field, described
from tanks_in_series.compiled.layout import EFFLUENT, WASTE
from tanks_in_series.signals import Floats


def run_totals(means: Quantities, emission: Floats, aerated: Floats, gain: Floats) -> dict[str, Field]:
    """From the run's means, each tank's N2O `emission` (kg/d), and the plant's mean `gain` of each component (g/d)."""
    tanks, loads = means.plant.tanks, means.seen.loads[:, : len(means.names)]
    in_step = np.unique(tanks.step)[:, None] == tanks.step
    load = loads[0] @ means.totals["total_nitrogen"][0] / 1000
    step_loads = load * (in_step @ tanks.feed_share)

    solids = means.totals["solids"][0]
    held = tanks.volume * (means.concentrations @ solids)
    leaving = (loads[EFFLUENT] + loads[WASTE]) @ solids
    factor = "N2O nitrogen emitted over the total nitrogen fed"
    return {
        "emission_factor": described((), ratio(100 * emission.sum(), load, np.nan), "percent", factor),
        "step_emission_factor": described(
            ("step",), ratio(100 * in_step @ emission, step_loads, np.nan), "percent", f"{factor}, by step"
        ),
        "nitrogen_load": described((), load, KG_PER_DAY, "total nitrogen fed"),
        "step_nitrogen_load": described(("step",), step_loads, KG_PER_DAY, "total nitrogen fed to the step"),
        "sludge_age": described((), ratio(held.sum(), leaving, np.nan), "d", "solids in the tanks over solids leaving"),
        "aerobic_sludge_age": described(
            (), ratio(held @ (aerated * means.seen.running), leaving, np.nan), "d", "sludge age in tanks with air"
        ),
        "nitrogen_balance_error": _balance_error(means, "N", "total_nitrogen", gain),
        "cod_balance_error": _balance_error(means, "COD", "cod", gain),
    }


def _balance_error(means: Quantities, quantity: str, total: str, gain: Floats) -> Field:
    """Worked out from the streams, the gas transfer and the tanks' contents; the process rates play no part."""
    content, loads = means.model.content(quantity), means.seen.loads[:, : len(means.names)]
    fed = loads[:EFFLUENT].sum(axis=0)
    gas_content = [content[means.names.index(name)] if name in means.names else 0.0 for name in means.gases]
    from_air = means.plant.tanks.volume @ means.seen.transfer @ gas_content
    gap = (fed - loads[EFFLUENT] - loads[WASTE] - gain) @ content + from_air
    # A feed with none of it is judged against 1 g/m3.
    load = fed @ means.totals[total][0] or means.seen.flows[0]
    return described((), abs(gap) / load, "1", f"gap in the {quantity} balance, as a share of the load")
