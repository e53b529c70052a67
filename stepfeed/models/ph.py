"""Any model with a pH of its own, from the balance of charge."""

from collections.abc import Mapping
from functools import lru_cache

from stepfeed.errors import InputError
from stepfeed.models import library_tables
from stepfeed.models.roles import components_with
from tanks_in_series import Model, ModelError
from tanks_in_series.model.scope import Scope

COMPUTED = "computed"
CO2, CARBONATE = "S_CO2", "S_HCO3"


@lru_cache(maxsize=16)
def with_computed_ph(model: Model) -> Model:
    """The model with inorganic carbon, which closes each process's carbon, and with the pH as an unknown."""
    if components_with(model, "alkalinity") != ["S_ALK"] or "C" in model.conserved or "pH" in model.document.unknowns:
        cause = "The pH can be computed only for a model that has S_ALK, and no carbon or pH of its own."
        raise InputError(cause, "Give the pH as a number.", key="ph")
    tables, part = model.document.model_dump(), library_tables("parts", "ph")
    tables["conditions"].pop("pH", None)
    for (name, entry), cod in zip(tables["components"].items(), model.content("COD").tolist(), strict=True):
        entry["C"] = max(cod, 0) * part["carbon"].get(name, part["carbon"]["biomass" if entry["seed"] else "substrate"])
    for process in tables["processes"].values():
        process["stoichiometry"][CARBONATE] = "from C"
        if process["role"] == "ammonia_oxidation":
            process["rate"] = f"({process['rate']}) * acid_inhibition"
    for section in ("components", "parameters", "definitions", "unknowns", "processes"):
        tables[section] |= part[section]
    weak = [f"{name} * ({term})" for name, term in part["weak_acids"].items() if name in model.components]
    tables["definitions"]["other_alkalinity"] = " + ".join([*weak, "Ka_water/protons - protons"])
    try:
        return Model(tables)
    except ModelError as error:
        raise InputError(f"{error.key}: {error.cause}", error.mend, key="ph") from None


def inorganic_carbon_terms(model: Model, ph: float, celsius: float) -> tuple[Mapping[str, float], float, float]:
    """Water of this pH holds Σ weight × concentration + constant of inorganic carbon (g C/m3).

    Returns the weights by component, that constant, and the share that is CO2.
    """

    def value(name: str, **water: float) -> float:
        values = dict.fromkeys(model.components, 0.0) | water | {"pH": ph, "T": celsius}
        return Scope(values, model.document.definitions).number(name, name)

    per_alkalinity, pure = 12 / value("alkalinity_of_carbon"), value("other_alkalinity")
    weights = {name: per_alkalinity * (pure - value("other_alkalinity", **{name: 1.0})) for name in model.components}
    weights["S_ALK"] = per_alkalinity
    return {name: weight for name, weight in weights.items() if weight}, -per_alkalinity * pure, value("co2_share")
