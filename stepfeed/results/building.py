"""The record of a run, from the plant and what the engine found."""

import json

import numpy as np

from stepfeed.models.roles import ORIGINS, PATHWAYS
from stepfeed.plant import Plant
from stepfeed.results.cautions import cautions
from stepfeed.results.performance import performance
from stepfeed.results.quantities import Quantities
from stepfeed.results.record import FORMAT_VERSION, Field, Record, described
from stepfeed.results.totals import run_totals
from stepfeed.version import __version__
from tanks_in_series.compiled.layout import Observed
from tanks_in_series.dynamic import Trajectory
from tanks_in_series.equations import Equations
from tanks_in_series.signals import Floats, sample
from tanks_in_series.steady import Steady


def steady_record(plant: Plant, steady: Steady, solver: str) -> Record:
    """The record of a steady state."""
    now = Quantities(plant, steady.equations.gases, steady.observed)
    variables = now.states() | now.flows()
    variables |= _plant_fields(now, steady.observed, steady.equations.reactor.temperature)
    gain = np.zeros(len(now.names))
    variables |= run_totals(now, variables["n2o_emission"].values, variables["aerated"].values, gain)
    variables |= performance(plant, variables, steady.observed.blown)
    warnings = cautions(now, steady.observed, variables, steady.waste)
    return Record(variables, _coordinates(plant), _attributes(plant, solver, warnings))


def dynamic_record(
    plant: Plant, equations: Equations, run: Trajectory, times: Floats, solver: str, notes: list[str]
) -> Record:
    """The record of a run that was observed at `times` (d)."""
    samples = Quantities(plant, equations.gases, run.samples, times)
    means = Quantities(plant, equations.gases, run.means)
    variables = samples.states() | samples.flows()
    variables |= _plant_fields(samples, run.means, sample(equations.reactor.temperature, times))
    mean_flows = means.flows()
    for name, mean in (mean_flows | means.contents()).items():
        variables[f"{name}_mean"] = mean._replace(attrs=mean.attrs | {"long_name": f"mean {mean.attrs['long_name']}"})
    for name, total in Quantities(plant, equations.gases, run.integrals, times).nitrogen_gases().items():
        units, text = total.attrs["units"].removesuffix(" d-1"), f"{total.attrs['long_name']}, since the start"
        variables[f"{name}_cumulative"] = described(total.dims, total.values, units, text)
    first, last = (plant.tanks.volume @ run.samples.concentrations[at] + run.samples.stock[at] for at in (0, -1))
    gain = (last - first)[: len(samples.names)] / (times[-1] - times[0])
    variables |= run_totals(means, variables["n2o_emission_mean"].values, variables["aerated"].values, gain)
    variables |= performance(plant, variables | mean_flows, run.means.blown)
    dates = plant.forcing.start + np.round(times * 86400).astype("timedelta64[s]")
    coords = _coordinates(plant) | {"time": described(("time",), dates.astype("datetime64[ns]"), None, "time")}
    warnings = notes + cautions(samples, run.means, variables, equations.reactor.waste)
    return Record(variables, coords, _attributes(plant, solver, warnings))


def _plant_fields(quantities: Quantities, means: Observed, temperature: object) -> dict[str, Field]:
    plant, tank = quantities.plant, ("tank",)
    aerated = ((means.blown > 0) | [setting.kind == "do" for setting in plant.aeration]).astype(np.int8)
    water = quantities.field((), temperature, "degree_Celsius", "water temperature")
    water.attrs["units_metadata"] = "temperature: on_scale"
    return {
        "temperature": water,
        "aerated": described(tank, aerated, "1", "1 for an aerated tank, else 0"),
        "feed_share": described(tank, plant.tanks.feed_share.copy(), "1", "share of the influent that enters"),
        "ras_share": described(tank, plant.tanks.ras_share.copy(), "1", "share of the return sludge that enters"),
    }


def _coordinates(plant: Plant) -> dict[str, Field]:
    tanks, tank = plant.tanks, ("tank",)
    layers = np.arange(1, plant.spec.clarifier.layers + 1, dtype=np.int32)
    settler = {"layer": described(("layer",), layers, "1", "layer of the settler, from the top")}
    return (settler if plant.spec.clarifier.area else {}) | {
        "tank": described(tank, np.arange(1, len(tanks) + 1, dtype=np.int32), "1", "tank, in flow order"),
        "zone": described(tank, tanks.zone, None, "zone"),
        "tank_step": described(tank, tanks.step.astype(np.int32), "1", "step that the tank belongs to"),
        "volume": described(tank, tanks.volume, "m3", "volume"),
        "depth": described(tank, tanks.depth, "m", "water depth of the tank"),
        "position": described(tank, tanks.position, "1", "share of the reactor's volume before the tank's centre"),
        "step": described(("step",), np.unique(tanks.step).astype(np.int32), "1", "feed step"),
        "pathway": described(("pathway",), np.array(PATHWAYS), None, "pathway"),
        "origin": described(("origin",), np.array(ORIGINS), None, "origin"),
    }


def _attributes(plant: Plant, solver: str, warnings: list[str]) -> dict[str, object]:
    return {
        "title": plant.name,
        "plant_file": plant.to_toml(),
        "model_name": plant.model.name,
        "model_parameters": json.dumps({name: entry.value for name, entry in plant.model.parameters.items()}),
        "input_checksums": json.dumps(dict(plant.forcing.checksums)),
        "warnings": json.dumps(warnings),
        "solver": solver,
        "stepfeed_version": __version__,
        "format_version": FORMAT_VERSION,
    }
