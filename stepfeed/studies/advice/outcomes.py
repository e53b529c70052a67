"""What advice keeps of a run, and the kinds of run that it makes."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from stepfeed.models.roles import gas_component
from stepfeed.results.performance import LIMITED, mixing_energy, pumping_energy
from stepfeed.results.record import Record
from stepfeed.simulation import solve
from stepfeed.studies.advice.streams import streams_of
from stepfeed.studies.evaluation import Evaluator, Failure, Values
from stepfeed.studies.screening import short_run
from stepfeed.subjects.plant import Plant
from stepfeed.subjects.values import FrozenDict

PHOSPHORUS = "total_phosphorus"


class Outcome(NamedTuple):
    """Means over a run."""

    n2o: float  # kg N/d to the air
    dissolved: float  # kg N/d of N2O in the effluent
    load: float  # kg N/d
    energy: float  # kWh/d for aeration, pumping and mixing, less what biogas gives
    sludge: float  # kg/d
    sludge_age: float  # d
    carbon: float  # kg COD/d that is dosed
    discharged: float  # kg N/d
    solids_load: float  # kg/d to the clarifier
    effluent: dict[str, float]  # g N/m3, by the keys of [limits], and g P/m3 if the model has it
    zone_n2o: dict[str, float]  # kg N/d
    zone_nitrite: dict[str, float]  # g N/m3
    warnings: list[str]
    digester_co2e: float = 0.0  # kg/d, from methane and heat


class Basis(NamedTuple):
    """A steady state or a run through time, with any `values` that shorten or alter it."""

    steady: bool
    values: Values = FrozenDict()

    def outcomes(self, evaluator: Evaluator, trials: Sequence[Values]) -> Iterator[Outcome | Failure]:
        changes = [{**self.values, **values} for values in trials]
        for answer in evaluator.map(partial(measure, steady=self.steady), changes) if trials else ():
            yield answer if isinstance(answer, Failure) else Outcome(**answer)

    def outcome(self, evaluator: Evaluator, values: Values) -> Outcome:
        """Raises the failure, if there is one."""
        (outcome,) = self.outcomes(evaluator, [values])
        if isinstance(outcome, Failure):
            raise outcome
        return outcome


def quickest(plant: Plant, *, is_timed: bool = False) -> Basis:
    """The steady state, or a short run for what has none."""
    return Basis(False, short_run(plant)) if is_timed or plant.control.switches else Basis(True)


def measure(plant: Plant, steady: bool) -> dict[str, Any]:
    """The fields of an `Outcome`. Each run starts afresh, as `stepfeed run` does, and so ends on the same branch."""
    return outcome_fields(plant, solve(plant, steady=steady))


def outcome_fields(plant: Plant, record: Record) -> dict[str, Any]:
    """The fields of an `Outcome`, from the record of the plant's run."""
    tanks = plant.tanks

    def mean(name: str) -> Any:
        field = record.variables.get(f"{name}_mean") or record.variables.get(name)
        return 0.0 if field is None else np.asarray(field.values)

    def by_zone(values: Any, reduce: Any) -> Mapping[str, float]:
        values = np.broadcast_to(values, len(tanks))
        return {name: float(reduce(values[tanks.zone == name])) for name in tanks.first}

    outflow, returned = float(mean("effluent_flow")) / 1000, float(mean("ras_flow"))
    used = mean("aeration_energy") + pumping_energy(plant, mean) + mixing_energy(plant, mean("aerated"))
    phosphorus = {PHOSPHORUS: float(mean(f"effluent_{PHOSPHORUS}"))} if "P" in plant.model.conserved else {}
    ends = [tanks.last[zone] for zone, following in tanks.downstream.items() if not following]
    return {
        "n2o": float(mean("n2o_emission").sum()),
        "dissolved": outflow * float(mean(f"effluent_{gas_component(plant.model, 'N2O')}")),
        "load": float(mean("nitrogen_load")),
        "energy": float(used - mean("biogas_electricity")),
        "digester_co2e": float(mean("co2e_methane") + mean("co2e_heating")),
        "sludge": float(mean("sludge_production")),
        "sludge_age": float(mean("sludge_age")),
        "carbon": sum(stream.flow * stream.cod / 1000 for stream in streams_of(plant) if stream.is_carbon),
        "discharged": outflow * float(mean("effluent_total_nitrogen")),
        "solids_load": (outflow + returned / 1000) * float(mean("solids")[ends].mean()),
        "effluent": {name: float(mean(variable)) for name, variable in LIMITED.items()} | phosphorus,
        "zone_n2o": by_zone(mean("n2o_emission"), np.sum),
        "zone_nitrite": by_zone(mean("S_NO2"), np.mean),
        "warnings": record.warnings,
    }
