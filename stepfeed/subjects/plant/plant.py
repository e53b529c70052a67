"""A plant: checked once, and never changed."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

from stepfeed.errors import InputError, suggest
from stepfeed.io.toml import Document
from stepfeed.models.ph import COMPUTED
from stepfeed.subjects import keys
from stepfeed.subjects.biology import build_model
from stepfeed.subjects.plant.amounts import validate_amounts
from stepfeed.subjects.plant.checks import check_plant
from stepfeed.subjects.plant.chemistry import left_out_phosphorus, ph_warnings
from stepfeed.subjects.plant.control import Control, Tuning, tuning, wire
from stepfeed.subjects.plant.cycle import Cycle, cycle_of
from stepfeed.subjects.plant.doubts import doubts
from stepfeed.subjects.plant.forcing import Forcing, build_forcing, influent_kinds
from stepfeed.subjects.plant.fractionation import FRACTIONS, cod_shares
from stepfeed.subjects.plant.lanes import inlets
from stepfeed.subjects.plant.layout import Tanks, check_zone_name, lay_out, zone_shares
from stepfeed.subjects.plant.operation import Aeration, Pumps, aerate, pump, transfer_efficiency
from stepfeed.subjects.plant.schema import Spec
from stepfeed.subjects.plant.side_streams import side_streams
from stepfeed.subjects.plant.whole_plant import WholePlant, whole_plant
from stepfeed.subjects.source import Source
from stepfeed.subjects.subject import Subject
from tanks_in_series.signals import mean

if TYPE_CHECKING:
    from tanks_in_series import Model, Stream


@dataclass(frozen=True, eq=False, repr=False)
class Plant(Subject):
    """A plant with its influent and its model. Make one with `load`, and variants of it with `with_values`."""

    spec: Spec
    tanks: Tanks
    aeration: tuple[Aeration, ...]
    pumps: Pumps
    control: Control
    streams: tuple["Stream", ...]  # beside the influent
    forcing: Forcing
    _document: Document
    _source: Source
    whole: WholePlant | None = None  # what it has beside its reactor and clarifier
    cycle: Cycle | None = None  # of a sequencing batch reactor

    _schema = Spec

    @classmethod
    def _build(cls, document: Document, source: Source) -> Self:
        spec = validate_amounts(document, source.files)
        model = build_model(spec.model, source.files, computes_ph=spec.ph == COMPUTED)
        tanks, forcing = lay_out(spec), build_forcing(spec, model, source.files, source.changed)
        control, streams = wire(spec, model, tanks, forcing), side_streams(spec, model, tanks, forcing)
        aeration, pumps = aerate(spec, forcing, control.drives), pump(spec, forcing)
        cycle = cycle_of(spec, forcing, forcing.mean_flow + sum(mean(one.flow, 0.0, forcing.days) for one in streams))
        forcing.warnings.extend(check_plant(spec, tanks, forcing, pumps))
        forcing.warnings.extend(doubts(spec, tanks, aeration, pumps, forcing))
        forcing.warnings.extend([*ph_warnings(spec, model), *left_out_phosphorus(spec, model)])
        whole = whole_plant(spec, model, tanks, forcing)
        plant = cls(spec, tanks, aeration, pumps, control, streams, forcing, document, source, whole, cycle)
        vars(plant)["model"] = model
        return plant

    @property
    def _settings(self) -> Spec:
        return self.spec

    @property
    def warnings(self) -> list[str]:
        """What is doubtful about the input."""
        return self.forcing.warnings

    @property
    def ras_split_key(self) -> str:
        """The dotted key of the share of the return sludge that goes to step 2."""
        second = [zone.name for zone in self.spec.zones if zone.step == 2]
        within = {after for name in second for after in self.tanks.downstream[name]}
        starts = [f"ras.split.{name}" for name in second if name not in within]
        if len(starts) == 1:
            return starts[0]
        if starts:
            mend = f"Set each one's share of the return sludge: {', '.join(starts)}."
            raise InputError("Step 2 begins in more than one lane.", mend, file=self.path)
        raise InputError(
            "The plant has no step 2 to send return sludge to.",
            "Add step = 2 to the zone where the second step begins, or set ras.split.<zone>.",
            file=self.path,
        )

    def _value_at(self, place: keys.Place, key: str) -> Any:
        match place:
            case ["feed" | "ras" as stream, "split", name]:
                names = list(self.tanks.first)
                check_zone_name(name, names, key)
                return zone_shares(getattr(self.spec, stream).split, self.spec.zones, key)[names.index(name)]
            case ["influent", name] if name in influent_kinds(self.model):
                return self._resolved()["influent"].get(name, 0.0 if name in self.model.components else None)
            case ["influent", "fractions", name]:
                fractions = dict(self.forcing.fractions)
                return (FRACTIONS | fractions | cod_shares(self.model, fractions)).get(name)
            case ["zone", index, "transfer_efficiency"]:
                return transfer_efficiency(self.spec.zones[index])
            case ["influent", name] if name not in type(self.spec.influent).model_fields:
                raise InputError("This key is not known.", suggest(name, ["flow", *self.model.components]), key=key)
            case ["controller", index, name] if name in Tuning._fields:
                return getattr(tuning(self.spec.controllers[index], self.spec), name)
            case ["run", "days"]:
                return self.forcing.days
            case ["run", "start"]:
                return self.spec.run.start or self.forcing.start.item()
        return super()._value_at(place, key)

    def _written(self) -> Document:
        document = self._resolved()
        for zone in document["zone"]:
            if "do" not in zone and zone["name"] not in self.control.drives:
                del zone["kla_max"]
        if self.spec.clarifier.area is None:
            document["clarifier"] = {
                key: item for key, item in document["clarifier"].items() if key == "effluent_solids"
            }
        return {key: table for key, table in document.items() if key != "phase" or table}

    @classmethod
    def _open_keys(cls, document: Document, model: "Model") -> Iterator[str]:
        for zone in keys.table_labels(document, "zone"):
            yield from (f"feed.split.{zone}", f"ras.split.{zone}")
        yield from (f"influent.{name}" for name in model.components)

    @classmethod
    def _displaced(cls, place: keys.Place, document: Document) -> list[keys.Place]:
        if len(place) == 3 and place[1] == "split":  # one of the zones that start the plant takes the remainder
            zones = document.get("zone")
            tables = [table if isinstance(table, dict) else {} for table in zones] if isinstance(zones, list) else []
            names = keys.table_labels(document, "zone")
            heads = [names[number] for number in inlets([str(table.get("lane") or "") for table in tables])]
            others = [name for name in heads if name != place[2]]
            section = document.get(str(place[0]))
            split = section.get("split") if isinstance(section, dict) else None
            all_named = len(others) == 1 or (isinstance(split, dict) and split.keys() >= {*others})
            return [[*place[:2], name] for name in others[:1] if all_named]
        return super()._displaced(place, document)

    def __repr__(self) -> str:
        return f"<Plant {self.name!r}: {len(self.tanks)} tanks in {len(self.spec.zones)} zones>"
