"""Where the nitrogen and the COD that a whole plant is fed end up."""

import numpy as np

from stepfeed.results.quantities import KG_PER_DAY, Quantities
from stepfeed.results.record import Field, described
from tanks_in_series.signals import Floats

SINKS = {
    "effluent": "Treated effluent",
    "bypass": "Bypass",
    "sludge": "Sludge for disposal",
    "n2o": "N2O to the air",
    "no": "NO to the air",
    "dinitrogen": "N2 from the reactor",
    "digester_dinitrogen": "N2 from the digester",
    "oxidised": "Oxidised by oxygen and nitrate",
    "biogas": "Biogas",
    "dissolved_gas": "Methane and hydrogen in the digested sludge",
    "stored": "Stored in the plant",
}


def sinks(means: Quantities, gain: Floats) -> dict[str, Field]:
    """From the run's means, and the plant's mean `gain` of each component (g/d). No sink is found as a remainder."""
    observed, model, reports = means.observed, means.model, means.observed.reports
    (nitrogen, _), (cod, _) = means.totals["total_nitrogen"], means.totals["cod"]
    bypassed = means.discharged.load - observed.effluent.load
    carried = {"effluent": observed.effluent.load, "bypass": bypassed, "sludge": means.disposed.load, "stored": gain}
    to_air = np.zeros(len(means.names))
    to_air[[means.names.index(name) for name in observed.gases]] = -means.plant.tanks.volume @ observed.transfer
    by_gas = {str(one.gas): amount for one, amount in zip(model.components.values(), to_air, strict=True)}
    # Laboratory totals leave out N2, and count oxygen and oxidised nitrogen as no COD.
    gone = sum(carried.values()) + to_air - observed.fed.load.sum(axis=0)
    nitrogen_to = {name: load @ nitrogen for name, load in carried.items()} | {
        "n2o": by_gas.get("N2O", 0.0),
        "no": by_gas.get("NO", 0.0),
        "dinitrogen": gone @ (model.content("N") - nitrogen),
        "digester_dinitrogen": reports.get("nitrogen_to_digester_n2", 0.0),
    }
    cod_to = {name: load @ cod for name, load in carried.items()} | {
        "oxidised": gone @ (model.content("COD") - cod) + reports.get("cod_to_digester_n2", 0.0),
        "biogas": reports.get("cod_to_biogas", 0.0),
        "dissolved_gas": reports.get("cod_to_dissolved_gas", 0.0),
    }
    return {
        f"{name}_sinks": described(
            ("sink",), np.array([amounts.get(sink, 0.0) for sink in SINKS]) / 1000, KG_PER_DAY, f"where the {text} goes"
        )
        for name, text, amounts in (("nitrogen", "nitrogen", nitrogen_to), ("cod", "COD", cod_to))
    }
