"""What a model's components and processes mean to a result: which is N2O, which are AOB, which pathway is which."""

from functools import lru_cache

from tanks_in_series import Model, ModelError
from tanks_in_series.model.scope import Names

PATHWAYS = ("hydroxylamine", "aob_denitrification", "heterotrophic")
EXTERNAL = "external"
ORIGINS = (*PATHWAYS, EXTERNAL)

COMPONENT_ROLES = ("aob", "nob", "alkalinity", "inorganic_solids", "metal_hydroxide")
PROCESS_ROLES = ("ammonia_oxidation",)


def gas_component(model: Model, gas: str) -> str | None:
    """The name of the component that is the dissolved `gas`, if the model has one."""
    return next((name for name, component in model.components.items() if component.gas == gas), None)


def components_with(model: Model, role: str) -> list[str]:
    """The names of the components that have `role`."""
    return [name for name, component in model.components.items() if component.role == role]


def limits_nitrification(model: Model, component: str) -> bool:
    """Whether the rate of ammonia oxidation depends on the component."""
    names = Names(model.document)
    oxidising = {name: one for name, one in model.processes.items() if one.role == "ammonia_oxidation"}
    return any(component in names.used_by(process.rate, name) for name, process in oxidising.items())


@lru_cache(maxsize=16)
def depends_on_ph(model: Model) -> bool:
    """Whether any rate does."""
    names = Names(model.document)
    return any("pH" in names.used_by(process.rate, name) for name, process in model.processes.items())


def check_roles(model: Model) -> None:
    """Refuse a model whose N2O could not be attributed, or whose roles are unknown."""
    for section, roles in (("components", COMPONENT_ROLES), ("processes", PROCESS_ROLES)):
        for name, entry in getattr(model, section).items():
            if entry.role and entry.role not in roles:
                raise ModelError(f"{section}.{name}.role", "This role is unknown.", f"Use one of {', '.join(roles)}.")
    if gas_component(model, "O2") is None:
        raise ModelError("components", "No component is dissolved oxygen.", 'Give one the key gas = "O2".')
    for name, component in model.components.items():
        if not name.startswith(("S_", "X_")):  # components become result variables, beside kla, time and the rest
            raise ModelError(f"components.{name}", "A component's name must start with S_ or X_.", "Rename it.")
        if component.gas and gas_component(model, component.gas) != name:
            raise ModelError(f"components.{name}.gas", "Another component is the same gas.", "Keep one of them.")
    if n2o := gas_component(model, "N2O"):
        made = model.stoichiometry[:, list(model.components).index(n2o)]
        for (name, process), amount in zip(model.processes.items(), made, strict=True):
            if amount > 0 and process.pathway not in PATHWAYS:
                mend = f"Set its pathway to one of {', '.join(PATHWAYS)}."
                raise ModelError(f"processes.{name}.pathway", "The process makes N2O by no known pathway.", mend)
