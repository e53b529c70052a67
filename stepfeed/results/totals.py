"""Figures for the whole run: emission factors, sludge age and the mass balances."""

import numpy as np

from stepfeed.models.roles import gas_component
from stepfeed.results.quantities import KG_PER_DAY, Quantities, ratio
from stepfeed.results.record import Field, described
from tanks_in_series import Observation
from tanks_in_series.signals import Floats

AEROBIC_DO = 0.5  # g/m3; a tank without air, as in a ditch's channel, is aerobic from this mean on
_BALANCES = {"nitrogen": ("N", "total_nitrogen"), "cod": ("COD", "cod"), "phosphorus": ("P", "total_phosphorus")}


def run_totals(means: Quantities, emission: Floats, aerated: np.ndarray, gain: Floats) -> dict[str, Field]:
    """From the run's means, each tank's N2O `emission` (kg/d), and the plant's mean `gain` of each component (g/d)."""
    tanks, observed = means.plant.tanks, means.observed
    in_step = np.unique(tanks.step)[:, None] == tanks.step
    load = observed.fed.load[0] @ means.totals["total_nitrogen"][0] / 1000
    side_load = observed.fed.load[1:].sum(axis=0) @ means.totals["total_nitrogen"][0] / 1000
    step_loads = load * (in_step @ tanks.feed_share)

    solids = means.totals["solids"][0]
    held = means.held @ solids
    leaving = (observed.effluent.load + observed.waste.load) @ solids
    oxygen = means.concentrations[:, means.names.index(str(gas_component(means.model, "O2")))]
    with_air = aerated * observed.running  # shares of the time
    aerobic = np.where(aerated, with_air, with_air.max() * (oxygen >= AEROBIC_DO * with_air.max()))
    factor = "N2O nitrogen emitted over the total nitrogen fed"
    return {
        "emission_factor": described((), ratio(100 * emission.sum(), load, np.nan), "percent", factor),
        "step_emission_factor": described(
            ("step",), ratio(100 * in_step @ emission, step_loads, np.nan), "percent", f"{factor}, by step"
        ),
        "nitrogen_load": described((), load, KG_PER_DAY, "total nitrogen fed"),
        "side_stream_nitrogen_load": described((), side_load, KG_PER_DAY, "total nitrogen in the side streams"),
        "step_nitrogen_load": described(("step",), step_loads, KG_PER_DAY, "total nitrogen fed to the step"),
        "sludge_age": described((), ratio(held.sum(), leaving, np.nan), "d", "solids in the tanks over solids leaving"),
        "aerobic_sludge_age": described(
            (), ratio(held @ aerobic, leaving, np.nan), "d", "sludge age in tanks with air, or with oxygen carried in"
        ),
        **{
            f"{name}_balance_error": described(
                (), error, "1", f"gap in the {_BALANCES[name][0]} balance, as a share of the load"
            )
            for name, error in balance_errors(means, gain, observed).items()
        },
    }


def inventory(volumes: Floats, observed: Observation) -> Floats:
    """The mass of each component in the whole plant (g), whose tanks have these `volumes` (m3)."""
    return volumes @ observed.concentrations + observed.stock


def balance_errors(means: Quantities, gain: Floats, against: Observation) -> dict[str, float]:
    """The gaps in the "nitrogen", "cod" and any "phosphorus" balances, as shares of the load that `against` is fed.

    They are worked out from the streams, the gas transfer and the tanks' contents; the process rates play no part.
    """
    observed, errors = means.observed, {}
    lost = observed.fed.load.sum(axis=0) - means.discharged.load - means.disposed.load - gain
    fed = against.fed.load.sum(axis=0)
    for balance, (quantity, total) in _BALANCES.items():
        if total not in means.totals:
            continue
        content = means.model.content(quantity)
        gas_content = [content[means.names.index(name)] for name in observed.gases]
        from_air = means.plant.tanks.volume @ observed.transfer @ gas_content
        # A feed with none of it is judged against 1 g/m3, and no feed at all against 1 g/m3 a day in the tanks.
        load = fed @ means.totals[total][0] or against.fed.flow[0] or means.plant.tanks.volume.sum()
        by_digester = sum(amount for name, amount in observed.reports.items() if name.startswith(f"{balance}_to_"))
        errors[balance] = abs(lost @ content + from_air - by_digester) / load
    return errors
