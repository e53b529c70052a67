"""A sensor-driven tank: checked once, and never changed."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NoReturn, Self

from stepfeed.errors import InputError, suggest
from stepfeed.io.schema import validated
from stepfeed.io.toml import Document
from stepfeed.models.roles import gas_component
from stepfeed.subjects import keys
from stepfeed.subjects.biology import unused_ph
from stepfeed.subjects.plant.operation import transfer_efficiency
from stepfeed.subjects.sensor_tank.log import Log, read_log
from stepfeed.subjects.sensor_tank.schema import DILUTION, KINDS, Settings
from stepfeed.subjects.source import Source
from stepfeed.subjects.subject import Subject

# g COD for each g of solids, assumed: by a component's role, or else by its name.
BIOMASS = {"aob": 0.02, "nob": 0.01, "X_H": 0.35, "X_S": 0.02}


@dataclass(frozen=True, eq=False, repr=False)
class SensorTank(Subject):
    """A tank with its log and its model. Make one with `load`, and variants of it with `with_values`."""

    settings: Settings
    forcing: Log
    _document: Document
    _source: Source

    _schema = Settings

    @classmethod
    def _build(cls, document: Document, source: Source) -> Self:
        settings = validated(Settings, document)
        tank = cls(settings, read_log(settings.sensors, settings.run, source.files), document, source)
        if gas_component(tank.model, "N2O") is None:
            raise InputError("This model has no N2O to predict.", "Choose another, such as ni2015.", key="model.name")
        for name in settings.biomass:
            _among(tank.biomass, name, f"biomass.{name}")
        if "flow" in tank.forcing.signals and settings.tank.dilution != DILUTION:
            tank.warnings.append("tank.dilution has no effect, since the log has a flow. tank.flow_share scales that.")
        tank.warnings.extend(unused_ph(tank.model, ["The log's pH"] if "ph" in tank.forcing.signals else []))
        return tank

    @property
    def _settings(self) -> Settings:
        return self.settings

    @property
    def warnings(self) -> list[str]:
        """What is doubtful about the input."""
        return self.forcing.warnings

    @property
    def output_interval(self) -> float:
        """The step of a result (d): as given, or else the log's, but at least a minute."""
        return self.settings.run.output_interval or max(round(self.forcing.step * 86400), 60) / 86400

    @property
    def biomass(self) -> dict[str, float]:
        """Each particulate component of the model, in g for each g of measured solids."""
        return {
            name: self.settings.biomass.get(name, BIOMASS.get(component.role or name, 0.0))
            for name, component in self.model.components.items()
            if component.particulate
        }

    @property
    def spec(self) -> NoReturn:
        """What only a plant has, so that work which needs a plant says so."""
        mend = "A sensor-driven tank takes run, check, calibrate, track, uncertainty and sensitivity."
        raise InputError("This needs a whole plant, and the file describes one tank.", mend, file=self.path)

    tanks = control = ras_split_key = spec

    def _value_at(self, place: keys.Place, key: str) -> Any:
        match place:
            case ["biomass", name]:
                return _among(self.biomass, name, key)
            case ["sensors", "zero", name] if name in KINDS:
                return self.settings.sensors.zero.get(name, 0.0)
            case ["sensors", "constants", name] if name in self.settings.sensors.constants:
                return self.forcing.signals[name]
            case ["tank", "transfer_efficiency"]:
                return transfer_efficiency(self.settings.tank)  # type: ignore[arg-type]
            case ["run", "days"]:
                return self.forcing.days
            case ["run", "start"]:
                return self.settings.run.start or self.forcing.start.item()
        return super()._value_at(place, key)

    def __repr__(self) -> str:
        return f"<SensorTank {self.name!r}: {self.forcing.days:g} days>"


def _among(known: Mapping[str, Any], name: str, key: str) -> Any:
    if name not in known:
        raise InputError(f"The model has no {name} that can be set here.", suggest(name, known), key=key)
    return known[name]
