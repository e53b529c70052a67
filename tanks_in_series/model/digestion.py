"""A digester's model, joined to a plant's by an interface: one row of amounts, one kernel, and steps around it."""

from typing import NamedTuple

from tanks_in_series.errors import ModelError
from tanks_in_series.model.entries import TEMPERATURE, Formula
from tanks_in_series.model.expressions import names_in
from tanks_in_series.model.gujer import Model
from tanks_in_series.model.interface import CARRIED, Contents, Conversion, Interface, contents_of, conversions
from tanks_in_series.model.scope import Names, Scope
from tanks_in_series.model.structure import Structure

HEADSPACE = "headspace"  # the role of a component of the gas phase
GAS_FLOW = "gas_flow"  # the model's definition of the m3/d that leave the headspace, for each m3 of liquid
_SIZES = ("volume", "headspace")
_MEND = "Use a model of the library, or give your components the names that they have there."


class Sections(NamedTuple):
    """Where each part starts in the row of amounts. The kernel reads those before `outputs`."""

    state: int
    fed: int  # what the feed's steps have made of the inlet
    intermediates: int
    given: int  # the flow (m3/d), then the feed's temperature (°C)
    outputs: int  # of the kernel, with the reports first
    inlet: int
    leaving: int  # a copy of the state, which the product's steps use up
    outlet: int
    change: int  # of the state, without the flow through it; for the gas, as if it filled the liquid's volume
    stock: int
    end: int


class Move(NamedTuple):
    """A `Conversion` by places in the row of amounts."""

    uses: dict[int, float]
    makes: dict[int, float]


class Digestion:
    """The digester's `model` in a plant whose components have the contents `plant`. It never changes once made.

    Raises `ModelError` unless the `interface` carries all COD and nitrogen both ways.
    """

    def __init__(self, model: Model, interface: Interface, plant: Contents) -> None:
        self.interface, self.plant = interface, list(plant)
        self._contents = {f"{q}_{name}": value for name in plant for q, value in zip(CARRIED, plant[name], strict=True)}
        if taken := plant.keys() & {*model.components, *interface.intermediates}:
            raise ModelError(f"components.{min(taken)}", "The digester has a component of this name.", "Rename it.")
        try:
            adopted = {name: Scope(self._contents, {}).number(one, name) for name, one in interface.adopted.items()}
            self.model = model = model.with_parameters(adopted)
            feed, product = self._conversions(plant)
        except KeyError as error:
            lacking = str(error.args[0]).partition("_")[2]
            raise ModelError("components", f"The digester needs a component {lacking}.", _MEND) from None
        self.liquids = sum(one.role != HEADSPACE for one in model.components.values())
        gases, own, between = list(model.components)[self.liquids :], list(model.components), [*interface.intermediates]

        returned = {name: formula for name, formula in interface.product_additions.items() if name in plant}
        additions = interface.feed_additions, returned, interface.stock_additions
        formulas: list[Formula] = [*interface.reports.values(), *(one for part in additions for one in part.values())]
        formulas += [*(f"{GAS_FLOW} * {gas}" for gas in gases), *(one.rate for one in model.processes.values())]
        read = [*own, *(f"fed_{name}" for name in own), *between, "flow", "feed_temperature"]
        self.structure = self._structure(read, formulas)

        lengths = [len(own), len(own), len(between), 2, len(formulas), *[len(plant), len(own)] * 2, len(plant)]
        self.sections = at = Sections(*(sum(lengths[:i]) for i in range(len(lengths) + 1)))

        def places(own_at: int, plant_at: int) -> dict[str, int]:
            parts = ((own, own_at), (between, at.intermediates), (self.plant, plant_at))
            return {name: first + i for names, first in parts for i, name in enumerate(names)}

        feeding, returning, changing = (
            places(at.fed, at.inlet),
            places(at.leaving, at.outlet),
            places(at.change, at.stock),
        )
        self.before = [_placed(step, feeding) for step in feed] + [_placed(step, returning) for step in product]
        effects = [
            {one[name]: 1.0}
            for one, part in zip((feeding, returning, changing), additions, strict=True)
            for name in part
        ]
        effects += [{changing[gas]: -1.0} for gas in gases]
        effects += [{at.change + c: one for c, one in enumerate(row) if one} for row in model.stoichiometry.tolist()]
        self.after = [Move({k: 1.0}, makes) for k, makes in enumerate(effects, at.outputs + len(interface.reports))]

    def constants(self, volume: float, headspace: float, temperature: float) -> list[float]:
        """The kernel's parameters, for a digester of these sizes (m3) at this temperature (°C)."""
        values = self._contents | {TEMPERATURE: temperature, **dict(zip(_SIZES, (volume, headspace), strict=True))}
        for (name, one), theta in zip(self.model.parameters.items(), self.model.thetas, strict=True):
            values[name] = one.value * theta ** (temperature - one.reference_temperature)
        scope = Scope(values, self.model.document.definitions)
        return [scope.number(name, name) for name in self.structure.parameters]

    def _conversions(self, plant: Contents) -> tuple[list[Conversion], list[Conversion]]:
        interface, own = self.interface, contents_of(self.model)
        scope = Scope(self._contents | {name: one.value for name, one in self.model.parameters.items()}, {})
        between = {
            name: tuple(scope.number(getattr(one, quantity), name) for quantity in CARRIED)
            for name, one in interface.intermediates.items()
        }
        sinks = {name for name, one in interface.intermediates.items() if one.sink}
        feed, left = conversions(interface.feed, plant, own | between, scope)
        if unknown := left - sinks - own.keys():
            raise ModelError(f"components.{min(unknown)}", f"The digester does not know {min(unknown)}.", _MEND)
        liquid = {name: own[name] for name, one in self.model.components.items() if one.role != HEADSPACE}
        product, left = conversions(interface.product, liquid, {**plant, **between}, scope)
        if lost := {name for name in left - sinks - plant.keys() if any((own | between)[name])}:
            raise ModelError("components", f"No component can take the digester's {min(lost)}.", _MEND)
        return feed, product

    def _structure(self, read: list[str], formulas: list[Formula]) -> Structure:
        """Definitions that stay constant, such as those of temperature, are parameters to the kernel."""
        model, names = self.model, Names(self.model.document)
        definitions, fixed = model.document.definitions, {*model.parameters, TEMPERATURE}
        varying = {name: one for name, one in definitions.items() if not fixed.issuperset(names.used_by(one, name))}
        written = [*formulas, *varying.values(), *(root.residual for root in model.roots)]
        used = {name for formula in written for name in names_in(formula)}
        constants = sorted(used - {*read, *varying, *model.document.unknowns})
        signed = [name not in model.components or model.components[name].signed for name in read]
        return Structure(
            tuple(read),
            tuple(signed),
            tuple(constants),
            (),
            tuple(varying.items()),
            (),
            (),
            tuple(formulas),
            model.roots,
        )


def _placed(step: Conversion, places: dict[str, int]) -> Move:
    return Move(*({places[name]: amount for name, amount in side.items()} for side in step))
