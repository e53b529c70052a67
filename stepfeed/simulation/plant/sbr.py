"""A sequencing batch reactor in the engine's terms: one tank whose level changes, and a decanter for clear water.

It stands for all the basins together. Each cycle takes what arrives during that cycle, as if from a balancing tank.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from stepfeed.simulation.plant.flowsheet import flowsheet_of
from stepfeed.subjects.plant import Plant
from stepfeed.subjects.plant.cycle import Cycle
from tanks_in_series import Controller, Edge, Flowsheet, Pumping, Series, Stream, Tank
from tanks_in_series.signals import Floats, Signal, knots, mean, sample

_TANK, _DECANTER = 0, 1


def sbr_flowsheet(plant: Plant, cycle: Cycle, days: float, *, at_mean_load: bool = False) -> Flowsheet:
    """For a run of `days`."""
    usual, edges, period = flowsheet_of(plant), cycle.edges(days), (0.0, plant.forcing.days)
    tank, *others = usual.units
    assert isinstance(tank, Tank)
    if at_mean_load:
        usual, tank = _at_mean_load(usual, period), _tank_at_mean(tank, period)
        others = [_loop_at_mean(one, period) if isinstance(one, Controller) else one for one in others]
    bounds, durations = np.append(edges[:, 0], edges[-1, -1]), np.diff(edges)

    def by_phase(values: Floats) -> Series:
        return Series(np.repeat(edges, 2, axis=1)[:, 1:-1].ravel(), np.repeat(values, 2, axis=1).ravel())

    fed = [_by_cycle(stream.flow, 1.0, bounds) for stream in usual.streams]
    filled = np.sum(fed, axis=0)
    exchanged = cycle.length * sum(mean(stream.flow, *period) for stream in flowsheet_of(plant).streams)
    wasted = np.minimum(_wasted(plant, cycle, usual.waste, bounds, exchanged), filled)
    moved = {"fill": filled, "waste": wasted, "decant": filled - wasted}
    amounts = {kind: volumes[:, None] * cycle.shares(kind) for kind, volumes in moved.items()}  # m3 by cycle and phase
    gained = (amounts["fill"] - amounts["waste"] - amounts["decant"]).cumsum(axis=1)
    levels = 1 + (np.append(0, gained) - exchanged) / tank.volume
    air = by_phase(np.broadcast_to([1.0 * phase.has_air for phase in cycle.phases], durations.shape))

    streams = []
    for stream, volumes in zip(usual.streams, fed, strict=True):
        batches = {
            name: Series(bounds.repeat(2)[1:-1], _batch(one, stream.flow, bounds, volumes).repeat(2))
            for name, one in stream.concentrations.items()
            if isinstance(one, Series)
        }
        flow = by_phase(volumes[:, None] * cycle.shares("fill") / durations)
        streams.append(Stream(flow, {**stream.concentrations, **batches}))
    # Water goes round through the decanter all the time, which changes nothing but keeps its outlet defined.
    around = Pumping(plant.forcing.mean_flow)
    return replace(
        usual,
        units=[
            replace(tank, level=Series(np.append(edges[0, 0], edges[:, 1:]), levels), switch=air),
            *(replace(one, switch=air) if isinstance(one, Controller) else one for one in others),
        ],
        streams=streams,
        edges=[
            Edge(_TANK, None, "waste"),
            Edge(_TANK, _DECANTER, Pumping(by_phase(amounts["decant"] / durations))),
            Edge(_TANK, _DECANTER, around),
            Edge(_DECANTER, _TANK, around, underflow=True, meters=("decanter",)),
        ],
        waste=by_phase(amounts["waste"] / durations),
        sludge_age=None,
    )


def _wasted(plant: Plant, cycle: Cycle, flow: Signal, bounds: Floats, exchanged: float) -> Floats:
    """m3 of mixed liquor in each cycle. A sludge age takes its share of what the reactor holds when wasting starts."""
    if (age := plant.spec.wastage.srt) is None:
        return _by_cycle(flow, 1.0, bounds)
    share, decanted = cycle.length / age, cycle.shares("decant")[: cycle.shares("waste").argmax()].sum()
    held = (plant.tanks.volume[0] - decanted * exchanged) / (1 - decanted * share)
    return np.full(len(bounds) - 1, share * held)


def _by_cycle(flow: Signal, concentration: Signal, bounds: Floats) -> Floats:
    """The integral of their product between each two `bounds`."""
    times = np.union1d(knots([flow, concentration], bounds[0], bounds[-1]), bounds)
    left = sample(flow, times[:-1]) * sample(concentration, times[:-1])
    right = sample(flow, times[1:], before=True) * sample(concentration, times[1:], before=True)
    return np.add.reduceat(np.diff(times) * (left + right) / 2, times.searchsorted(bounds[:-1]))


def _batch(concentration: Signal, flow: Signal, bounds: Floats, volumes: Floats) -> Floats:
    return _by_cycle(flow, concentration, bounds) / np.where(volumes > 0, volumes, 1.0)


def _at_mean_load(flowsheet: Flowsheet, period: tuple[float, float]) -> Flowsheet:
    streams = [
        Stream(mean(one.flow, *period), {name: mean(c, *period, one.flow) for name, c in one.concentrations.items()})
        for one in flowsheet.streams
    ]
    warmth, waste = mean(flowsheet.temperature, *period), mean(flowsheet.waste, *period)
    return replace(flowsheet, streams=streams, temperature=warmth, waste=waste)


def _tank_at_mean(tank: Tank, period: tuple[float, float]) -> Tank:
    means: dict[str, Any] = {
        key: mean(one, *period) for key, one in vars(tank.aeration).items() if isinstance(one, Series)
    }
    return replace(
        tank,
        aeration=replace(tank.aeration, **means),
        conditions={name: mean(one, *period) for name, one in tank.conditions.items()},
        kla_temperature=tank.kla_temperature and mean(tank.kla_temperature, *period),
    )


def _loop_at_mean(loop: Controller, period: tuple[float, float]) -> Controller:
    return replace(loop, setpoint=mean(loop.setpoint, *period)) if isinstance(loop.setpoint, Series) else loop
