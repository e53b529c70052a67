"""A model's rates as compiled kernels, with any tagged pools added as components of their own."""

import hashlib
import sys
from functools import cache, lru_cache
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

import numba
import numpy as np
from numpy.typing import NDArray

from tanks_in_series.model.entries import TEMPERATURE, Component
from tanks_in_series.model.expressions import Expression
from tanks_in_series.model.gujer import Model
from tanks_in_series.model.structure import Structure
from tanks_in_series.native.cache import announce, cached, write_whole
from tanks_in_series.native.jit import OPTIONS
from tanks_in_series.signals import Floats

_SIGNATURE = numba.void(numba.intp, numba.intp, *[numba.types.CPointer(numba.float64)] * 5)
TAG = "_tag"  # how the name of a tagged pool starts


class Tracing(NamedTuple):
    """Carry `component` also as one tagged pool for each of `pathways`, and a last one for what comes from outside.

    With `enrichment`, a further pool comes before the last. It gains whatever processes use of the component, and is
    then carried, stripped and used as the tags are. Times an isotope effect, it is the enrichment of what is left.
    """

    component: str
    pathways: tuple[str, ...]
    enrichment: bool = False


class Kinetics:
    """The model's components and processes, followed by those that `tracing` adds, and with `heat` the temperature.

    Last comes a process for each unknown, which changes nothing and has the unknown's value as its rate.
    """

    def __init__(self, model: Model, tracing: Tracing | None, heat: bool = False) -> None:
        document = model.document
        self.components = dict(model.components)
        self.stoichiometry = model.stoichiometry
        rates = [process.rate for process in model.processes.values()]
        self.tags = [f"{TAG}{i}" for i in range(len(tracing.pathways) + 1 if tracing else 0)]
        if tracing and tracing.enrichment:
            self.tags.insert(-1, f"{TAG}_used")
        if tracing:
            rates += self._add_tags(model, tracing)
        rates += document.unknowns
        self.stoichiometry = np.pad(self.stoichiometry, ((0, len(document.unknowns)), (0, int(heat))))
        parameters, definitions = (*model.parameters, TEMPERATURE), document.definitions
        if heat:
            self.components[TEMPERATURE] = Component.model_validate({"unit": "°C", "signed": True})
            parameters, definitions = _at_own_temperature(model)
        self.guesses = len(document.pools) + len(document.unknowns)  # that the kernels keep for each tank
        pools = tuple(
            (pool, tuple(process.stoichiometry.get(pool, 0.0) for process in model.processes.values()))
            for pool in document.pools
        )
        structure = Structure(
            tuple(self.components),
            tuple(component.signed for component in self.components.values()),
            parameters,
            tuple(document.conditions),
            tuple(definitions.items()),
            pools,
            model.pool_groups,
            tuple(rates),
            model.roots,
        )
        # The components that cross the surface: oxygen first, and the tags last.
        gases = [name for name, component in self.components.items() if component.gas]
        self.gases = sorted(gases, key=lambda name: self.components[name].gas != "O2")
        self.kernels = kernels_of(structure, model.name)

    def _add_tags(self, model: Model, tracing: Tracing) -> list[Expression]:
        """Each pathway fills its own tag. A process that uses the component takes from every tag in proportion."""
        traced, own, tags = tracing.component, len(model.components), self.tags
        self.components |= dict.fromkeys(tags, model.components[traced].model_copy(update={"signed": True}))
        amounts = model.stoichiometry[:, list(model.components).index(traced)]
        made = np.zeros((len(amounts), len(tags)))
        sinks: list[Floats] = []
        rates: list[Expression] = []
        for row, (process, amount) in enumerate(zip(model.processes.values(), amounts, strict=True)):
            if process.pathway in tracing.pathways and amount >= 0:
                made[row, tracing.pathways.index(process.pathway)] = amount
            elif traced in process.stoichiometry:
                if tracing.enrichment:
                    made[row, -2] = -amount
                rates += [f"({process.rate}) / {traced} * {tag}" for tag in tags]
                sinks.append(np.hstack([np.zeros((len(tags), own)), amount * np.eye(len(tags))]))
        self.stoichiometry = np.vstack([np.hstack([model.stoichiometry, made]), *sinks])
        return rates


def _at_own_temperature(model: Model) -> tuple[tuple[str, ...], dict[str, Expression]]:
    """Parameters and definitions for a kernel that corrects the streams' rate constants to each tank's temperature."""
    thetas = {name: one.theta for name, one in model.parameters.items() if one.theta != 1}
    # max() says that the power cannot overflow, which keeps the rates simple.
    corrected = {name: f"_{name} * max(exp(log({theta}) * (T - _T)), 0)" for name, theta in thetas.items()}
    names = (f"_{name}" if name in thetas else name for name in model.parameters)
    return (*names, "_T"), {**model.document.definitions, **corrected}


@lru_cache(maxsize=16)
def kinetics_of(model: Model, tracing: Tracing | None, heat: bool) -> Kinetics:
    """As `Kinetics`, made once for each model."""
    return Kinetics(model, tracing, heat)


class Kernels(NamedTuple):
    """C functions over all tanks, and the (process, component) of each slope."""

    rates: Any
    slopes: Any
    slope_places: NDArray[np.int64]


@cache
def kernels_of(structure: Structure, model_name: str) -> Kernels:
    generator = b"".join(Path(__file__).with_name(name).read_bytes() for name in ("codegen.py", "wide.py"))
    name, what = f"k{hashlib.sha256(repr(structure).encode() + generator).hexdigest()[:16]}", f"the model {model_name}"

    def generate() -> bytes:
        announce(what)
        from tanks_in_series.model.codegen import kernel_source

        return kernel_source(structure).encode()

    def build(folder: Path | None) -> Kernels:
        path = (folder or Path()) / "kernels.py"  # Numba caches only what is in a real file
        if folder and not path.is_file():
            write_whole(path, generate())
        sys.modules[name] = module = ModuleType(name)
        exec(compile(path.read_bytes() if folder else generate(), path, "exec"), vars(module))
        kernel = numba.cfunc(_SIGNATURE, cache=bool(folder), **OPTIONS)
        return Kernels(
            kernel(module.rates), kernel(module.slopes), np.array(module.SLOPE_PLACES, np.int64).reshape(-1, 2)
        )

    return cached(name, what, build)
