"""The model that a subject's file chooses, with its parameter set and overrides."""

from collections.abc import Sequence
from functools import lru_cache
from typing import TYPE_CHECKING

from pydantic import Field

from stepfeed.errors import InputError, suggest
from stepfeed.io.toml import Document
from stepfeed.io.units import in_unit
from stepfeed.subjects import values as v
from stepfeed.subjects.files import Files, is_model_file
from stepfeed.subjects.part import Part
from tanks_in_series.errors import ModelError

if TYPE_CHECKING:
    from tanks_in_series import Model


class ModelChoice(Part):
    """The biological model."""

    name: v.Text = "ni2015"
    """A model of the library, such as `municipal`, or a model file whose name ends in `.toml`."""
    parameter_set: v.Name | None = None
    """One of the model's named sets of parameter values."""
    parameters: v.Table[v.Number] = Field(default_factory=v.FrozenDict)
    """Values that replace the model's and the set's, as in `{ K_NO2 = 0.2 }`. A bare number is in the unit that
    `stepfeed models NAME` lists."""


def base_model(name: str, files: Files) -> "Model":
    """The model as its own file gives it."""
    from stepfeed.models import load_model, model_in

    return model_in(files.read(name, "model.name")) if is_model_file(name) else load_model(name)


def with_parameters_as_numbers(document: Document, files: Files) -> Document:
    """The document with each parameter that is written with a unit, such as "0.26 1/h", in the model's unit."""
    choice = document.get("model")
    given = choice.get("parameters") if isinstance(choice, dict) else None
    if not isinstance(given, dict) or not any(isinstance(value, str) for value in given.values()):
        return document
    model = base_model(str(document["model"].get("name", ModelChoice().name)), files)
    numbers = dict(given)
    for name in given.keys() & model.parameters.keys():
        try:
            if isinstance(given[name], str):
                numbers[name] = in_unit(given[name], model.parameters[name].unit)
        except InputError as error:
            raise InputError(error.cause, error.mend, key=f"model.parameters.{name}") from None
    return {**document, "model": {**document["model"], "parameters": numbers}}


def build_model(choice: ModelChoice, files: Files, *, computes_ph: bool = False) -> "Model":
    """The model with the chosen parameter set, and the overrides on top of that."""
    model = base_model(choice.name, files)
    if computes_ph:
        from stepfeed.models.ph import with_computed_ph

        model = with_computed_ph(model)
    values: dict[str, float] = {}
    if choice.parameter_set is not None:
        if choice.parameter_set not in model.parameter_sets:
            raise InputError(
                f"The model {choice.name} has no parameter set called '{choice.parameter_set}'.",
                f"{suggest(choice.parameter_set, model.parameter_sets)} Leave it out for the usual values.".strip(),
                key="model.parameter_set",
            )
        values.update(model.parameter_sets[choice.parameter_set].values)
    for name in choice.parameters:
        if name not in model.parameters:
            raise InputError(
                f"The model {choice.name} has no such parameter.",
                suggest(name, model.parameters),
                key=f"model.parameters.{name}",
            )
    values.update(choice.parameters)
    try:
        return _with_parameters(model, tuple(values.items())) if values else model
    except ModelError as error:
        name = next((part for part in error.key.split(".") if part in values), "")
        cause = error.cause if name else f"{error.key}: {error.cause}"
        raise InputError(cause, error.mend, key=f"model.parameters.{name}" if name else "model.parameters") from None


@lru_cache(maxsize=16)
def _with_parameters(model: "Model", values: tuple[tuple[str, float], ...]) -> "Model":
    return model.with_parameters(dict(values))


def unused_ph(model: "Model", keys: Sequence[str]) -> list[str]:
    """A warning, if these `keys` give a pH to a model that ignores it."""
    from stepfeed.models.roles import depends_on_ph

    if not keys or depends_on_ph(model):
        return []
    return [
        f"{' and '.join(keys)} {'has' if len(keys) == 1 else 'have'} no effect, since no rate of the model "
        f"{model.name} depends on the pH. A model that uses free ammonia or free nitrous acid does, such as asmg1."
    ]


def unit_kinds(model: "Model") -> dict[str, str]:
    """The kind of unit that each component is given in."""
    return {
        name: "alkalinity" if component.unit.startswith("mol") else "concentration"
        for name, component in model.components.items()
    }
