"""The record of a run, from the plant and what the engine found."""

import json
from collections.abc import Iterable

import numpy as np

from stepfeed.models.roles import ORIGINS, PATHWAYS
from stepfeed.results.cautions import cautions
from stepfeed.results.performance import performance
from stepfeed.results.quantities import Quantities
from stepfeed.results.record import FORMAT_VERSION, Field, Record, described
from stepfeed.results.sinks import SINKS, sinks
from stepfeed.results.sludge import sludge
from stepfeed.results.stores import Store
from stepfeed.results.times import as_cumulative, as_means, time_coordinate
from stepfeed.results.totals import inventory, run_totals
from stepfeed.results.whole_plant import whole_plant_totals
from stepfeed.subjects.plant import Plant
from stepfeed.version import __version__
from tanks_in_series import Stretch
from tanks_in_series.signals import Floats, Signal


def steady_record(now: Quantities, solver: str, gain: Floats | None = None) -> Record:
    """The record of a steady state, or of a cycle in which the plant has this mean `gain` of each component (g/d)."""
    plant, variables = now.plant, moments(now)
    variables |= whole_run(now, variables, np.zeros(len(now.names)) if gain is None else gain)
    warnings = cautions(plant, variables, now.observed, None, 0.0)
    return Record(variables, coordinates(plant), provenance(plant, solver), warnings)


def dynamic_record(
    plant: Plant, pieces: Iterable[Stretch], times: Floats, waste: Signal, solver: str, store: Store
) -> Record:
    """The record of a run that is observed at `times` (d), and asks for a `waste` flow (m3/d).

    Its values over time go to `store` as they come.
    """
    coords = coordinates(plant) | {"time": time_coordinate(plant.forcing.clock, times)}
    store.begin(coords)
    stocks, done = [], 0
    for piece in pieces:
        fields = moments(Quantities(plant, piece.samples, piece.times))
        fields |= as_cumulative(Quantities(plant, piece.integrals, piece.times).nitrogen_gases())
        store.put(fields, done)
        done += len(piece.times)
        stocks += [inventory(plant.tanks.volume, piece.samples[at]) for at in (0, -1)]

    days = times[-1] - times[0]
    means = Quantities(plant, piece.integrals[-1] / days)
    averaged = moments(means)
    variables = store.fields | as_means(averaged) | whole_run(means, averaged, (stocks[-1] - stocks[0]) / days)
    warnings = cautions(plant, variables, means.observed, times, waste)
    return Record(variables, coords, provenance(plant, solver), warnings)


def moments(quantities: Quantities) -> dict[str, Field]:
    """The variables that have a value at every time."""
    return quantities.states() | quantities.flows()


def whole_run(means: Quantities, averaged: dict[str, Field], gain: Floats) -> dict[str, Field]:
    """The variables that sum up a run, from its means and the plant's mean `gain` of each component (g/d)."""
    plant, tank = means.plant, ("tank",)
    holds_oxygen = [setting.kind == "do" and setting.target != 0 for setting in plant.aeration]
    aerated = ((means.observed.blown > 0) | holds_oxygen).astype(np.int8)
    totals = run_totals(means, averaged["n2o_emission"].values, aerated, gain)
    fields = {
        "aerated": described(tank, aerated, "1", "1 for an aerated tank, else 0"),
        "feed_share": described(tank, plant.tanks.feed_share.copy(), "1", "share of the influent that enters"),
        "ras_share": described(tank, plant.tanks.ras_share.copy(), "1", "share of the return sludge that enters"),
        **totals,
        **sludge(means, gain),
        **performance(plant, averaged | totals, means.observed.blown),
    }
    if plant.whole:
        fields |= whole_plant_totals(means, averaged | fields, gain) | sinks(means, gain)
    return fields


def coordinates(plant: Plant) -> dict[str, Field]:
    """All of a result's coordinates but time."""
    tanks, tank = plant.tanks, ("tank",)
    layers = np.arange(1, plant.spec.clarifier.layers + 1, dtype=np.int32)
    settler = {"layer": described(("layer",), layers, "1", "layer of the settler, from the top")}
    ends = {"sink": described(("sink",), np.array(list(SINKS)), None, "where what the plant is fed ends up")}
    return {
        **(settler if plant.spec.clarifier.area else {}),
        **(ends if plant.whole else {}),
        "tank": described(tank, np.arange(1, len(tanks) + 1, dtype=np.int32), "1", "tank, in flow order"),
        "zone": described(tank, tanks.zone, None, "zone"),
        "lane": described(tank, tanks.lane, None, "lane; empty for a zone that all the water passes"),
        "tank_step": described(tank, tanks.step.astype(np.int32), "1", "step that the tank belongs to"),
        "volume": described(tank, tanks.volume, "m3", "volume"),
        "depth": described(tank, tanks.depth, "m", "water depth of the tank"),
        "position": described(tank, tanks.position, "1", "share of the reactor's volume before the tank's centre"),
        "step": described(("step",), np.unique(tanks.step).astype(np.int32), "1", "feed step"),
        "pathway": described(("pathway",), np.array(PATHWAYS), None, "pathway"),
        "origin": described(("origin",), np.array(ORIGINS), None, "origin"),
    }


def provenance(plant: Plant, solver: str) -> dict[str, object]:
    return {
        "title": plant.name,
        "plant_file": plant.to_toml(),
        "model_name": plant.model.name,
        "model_parameters": json.dumps({name: entry.value for name, entry in plant.model.parameters.items()}),
        "input_checksums": json.dumps(dict(plant.forcing.checksums)),
        "solver": solver,
        "stepfeed_version": __version__,
        "format_version": FORMAT_VERSION,
    }
