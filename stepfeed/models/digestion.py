"""The digester's model, ADM1, and its interface to a plant's model."""

from functools import cache, lru_cache

from stepfeed.models import library_tables
from stepfeed.models.composing import Tables
from tanks_in_series import Model
from tanks_in_series.model.digestion import Digestion
from tanks_in_series.model.interface import Interface, contents_of

_SHARED = ("parameters", "parameter_sets")  # the interface's are set beside the model's


@cache
def _interface_tables() -> Tables:
    return library_tables("digestion", "interface")


@cache
def adm1() -> Model:
    """ADM1, with the parameters of its interface too."""
    tables = library_tables("digestion", "adm1")
    return Model(tables | {section: tables.get(section, {}) | _interface_tables()[section] for section in _SHARED})


@cache
def interface() -> Interface:
    """The interface between ADM1 and every model of the library."""
    return Interface.model_validate({key: value for key, value in _interface_tables().items() if key not in _SHARED})


def digestion_for(plant: Model, values: dict[str, float]) -> Digestion:
    """ADM1 with these parameter values, joined to the plant's model. Raises `ModelError` if the two do not fit."""
    return _digestion(tuple(contents_of(plant).items()), tuple(values.items()))


@lru_cache(maxsize=16)  # by contents, which a study's changes of rate constants leave alone
def _digestion(contents: tuple[tuple[str, tuple[float, ...]], ...], values: tuple[tuple[str, float], ...]) -> Digestion:
    return Digestion(adm1().with_parameters(dict(values)), interface(), dict(contents))
