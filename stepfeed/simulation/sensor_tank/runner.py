"""From a sensor-driven tank to the record of its run."""

from collections.abc import Iterator
from functools import cached_property
from types import SimpleNamespace
from typing import Any, NoReturn

import numpy as np

from stepfeed.errors import InputError
from stepfeed.models.roles import ORIGINS, PATHWAYS
from stepfeed.results.building import provenance
from stepfeed.results.quantities import KG_PER_DAY, Quantities, ratio, tidied
from stepfeed.results.record import Field, Record, described
from stepfeed.results.stores import Store
from stepfeed.results.times import as_cumulative, as_means, output_times, time_coordinate
from stepfeed.simulation.runner import SimulationState
from stepfeed.simulation.sensor_tank.flowsheet import IDLE_LEVEL, IDLE_OXYGEN, flowsheet_of, given_components
from stepfeed.subjects.sensor_tank.tank import SensorTank
from tanks_in_series import Observation, Progress, Solver, State
from tanks_in_series.signals import Floats, mean, sample

WARM_UP = 1.0  # d
_MOST_NITRITE = 5.0  # g N/m3; more than this is rare in a mainstream tank
_TANK = ("tank",)


class TankRunner:
    """As `Runner`. A run starts after a warm-up on the day before it or, where the log has none, on its first day."""

    def __init__(self, tank: SensorTank, method: str) -> None:
        self.tank, self.rtol, self.solver = tank, tank.settings.run.rtol, Solver(flowsheet_of(tank), method)
        self.near: State | None = None

    @cached_property
    def start(self) -> SimulationState:
        log, names = self.tank.forcing, self.solver.flowsheet.model.components
        warm_up = np.array([-WARM_UP, 0.0] if log.lead >= WARM_UP else [0.0, min(WARM_UP, log.days)])
        empty = self.solver.filled(np.array([IDLE_LEVEL * (name == IDLE_OXYGEN) for name in names]), warm_up[0])
        return SimulationState(self.solver.advance(empty, warm_up, rtol=self.rtol).end.at(0.0), is_steady=False)

    def steady_state(self, time: float) -> NoReturn:
        raise InputError("A sensor-driven tank has no steady state.", "Run it through time.", file=self.tank.path)

    def compile(self) -> None:
        self.solver.compile()

    def fits(self, state: State) -> bool:
        return self.solver.fits(state)

    def amounts(self, integral: Observation) -> dict[str, Field]:
        return as_cumulative(_TankQuantities(self.tank, integral).nitrogen_gases())

    def variables(self, state: SimulationState) -> Iterator[dict[str, Field]]:
        now, times = self.solver.observe(state.water), np.array([state.water.time])
        yield _TankQuantities(self.tank, now).predicted()
        yield {
            name: field._replace(values=field.values[..., -1]) if "time" in field.dims else field
            for name, field in (self._so_far(state, now) | _coordinates(self.tank, times)).items()
        }

    def over_time(self, samples: Observation, times: Floats) -> dict[str, Field]:
        return _TankQuantities(self.tank, samples, times).predicted()

    def warnings(self, state: SimulationState) -> list[str]:
        return [*self.tank.warnings, *_warnings(self.tank, self._so_far(state, self.solver.observe(state.water)))]

    def _so_far(self, state: SimulationState, now: Observation) -> dict[str, Field]:
        time = state.water.time
        means = now if state.integral is None else state.integral / (time - state.since)
        return _variables(self.tank, now[None], np.array([time]), means)

    def steady_record(self, whole: bool) -> NoReturn:
        self.steady_state(0.0)

    def run_record(self, progress: Progress | None, whole: bool, saved: str, store: Store) -> Record:
        tank, log = self.tank, self.tank.forcing
        times = output_times(log.days, tank.output_interval)
        by_day = progress and (lambda day: progress(day / log.days))
        run = self.solver.advance(self.start.water, times, rtol=self.rtol, progress=by_day)
        variables = _variables(tank, run.samples, times, run.means)
        variables |= as_cumulative(_TankQuantities(tank, run.integrals, times).nitrogen_gases())
        attrs = provenance(tank, self.solver.method) | {"subject": "sensor tank"}  # type: ignore[arg-type]
        return Record(variables, _coordinates(tank, times), attrs, [*tank.warnings, *_warnings(tank, variables)])


class _TankQuantities(Quantities):
    """A plant's quantities, as far as they hold for one tank whose states are only what no sensor gives."""

    def __init__(self, tank: SensorTank, observed: Observation, times: Floats | None = None) -> None:
        vessel = tank.settings.tank
        layout = SimpleNamespace(volume=np.array([vessel.volume]), depth=np.array([vessel.depth]))
        plant: Any = SimpleNamespace(model=tank.model, tanks=layout)
        super().__init__(plant, observed, times)

    def predicted(self) -> dict[str, Field]:
        masses = {
            "no_emission": (self._emission("NO"), "NO emission as nitrogen"),
            "ammonia_oxidation": (self._ammonia_oxidation, "ammonia oxidation as nitrogen"),
        }
        fields = self.nitrogen_gases() | self._masses(masses)
        fields["kla"] = self.field(_TANK, self.observed.kla, "d-1", "oxygen transfer coefficient")
        for i, name in enumerate(self.observed.components):
            if entry := self.model.components.get(name):
                values = tidied(self.observed.concentrations[..., i])
                fields[name] = self.field(_TANK, values, entry.unit, entry.description or name)
        return fields


def _variables(tank: SensorTank, samples: Observation, times: Floats, averaged: Observation) -> dict[str, Field]:
    """From what was observed at `times` (d), and on average until the last of them."""
    log, components = tank.forcing, tank.model.components
    variables, means = _TankQuantities(tank, samples, times).predicted(), _TankQuantities(tank, averaged).predicted()
    measured = {
        name: (one, components[name].unit, components[name].description or name)
        for name, one in given_components(tank).items()
    }
    measured["solids"] = log.signals["solids"], "g m-3", "suspended solids"
    measured["airflow"] = log.signals["airflow"], "m3 d-1", "airflow at 20 °C and one atmosphere"
    for name, (signal, units, text) in measured.items():
        variables[name] = described((*_TANK, "time"), sample(signal, times)[None], units, text)
        variables[name].attrs["source"] = "sensor"
        means[name] = described(_TANK, np.array([mean(signal, 0.0, times[-1])]), units, text)
    variables |= as_means(means)
    water = described(("time",), sample(log.signals["temperature"], times), "degree_Celsius", "water temperature")
    water.attrs.update(units_metadata="temperature: on_scale", source="sensor")
    load, emission = tank.settings.tank.nitrogen_load or np.nan, means["n2o_emission"].values.sum()
    oxidised = means["ammonia_oxidation"].values.sum()
    least = 1e-5 * tank.settings.tank.volume  # kg N/d, or 0.01 g/m3 a day: with less, the tank does not nitrify
    return variables | {
        "temperature": water,
        "inputs_filled": described(("time",), log.is_filled(times), "1", "1 where a sensor's gap was filled, else 0"),
        "nitrogen_load": described((), load, KG_PER_DAY, "total nitrogen fed, as stated"),
        "emission_factor": described((), 100 * emission / load, "percent", "N2O nitrogen emitted over the stated load"),
        "n2o_per_ammonia_oxidised": described(
            (), ratio(100 * emission, oxidised, np.nan, least), "percent", "N2O nitrogen emitted over ammonia oxidised"
        ),
    }


def _warnings(tank: SensorTank, variables: dict[str, Field]) -> Iterator[str]:
    if share := variables["inputs_filled"].values.mean():
        yield f"For {100 * share:.2g} % of the run, some sensor's value is filled in. `inputs_filled` shows when."
    nitrite = variables.get("S_NO2_mean")
    if nitrite and "nitrite" not in tank.forcing.signals and nitrite.values[0] > _MOST_NITRITE:
        yield (
            f"The predicted nitrite averages {nitrite.values[0]:.3g} g N/m3. Check that against a grab sample; "
            "if it is too high, so is the ratio of AOB to NOB under [biomass]."
        )
    for suited in tank.model.document.suits.values():
        if field := variables.get(suited.component):
            level, spread = field.values.mean(), field.values.std()
            if not (suited.least or 0) <= level <= (suited.most or np.inf) or spread > (suited.most_spread or np.inf):
                yield (
                    f"This run lies outside what {tank.model.name} suits: {suited.description.rstrip('.')}. Here "
                    f"{suited.component} averages {level:.3g}, with a standard deviation of {spread:.3g}."
                )


def _coordinates(tank: SensorTank, times: Floats) -> dict[str, Field]:
    vessel, one = tank.settings.tank, np.ones(1, np.int32)
    return {
        "tank": described(_TANK, one, "1", "tank"),
        "zone": described(_TANK, np.array(["tank"]), None, "zone"),
        "lane": described(_TANK, np.array([""]), None, "lane"),
        "tank_step": described(_TANK, one, "1", "step that the tank belongs to"),
        "volume": described(_TANK, np.array([vessel.volume]), "m3", "volume"),
        "depth": described(_TANK, np.array([vessel.depth]), "m", "water depth of the tank"),
        "position": described(_TANK, np.array([0.5]), "1", "share of the volume before the tank's centre"),
        "pathway": described(("pathway",), np.array(PATHWAYS), None, "pathway"),
        "origin": described(("origin",), np.array(ORIGINS), None, "origin"),
        "time": time_coordinate(tank.forcing.clock, times),
    }
