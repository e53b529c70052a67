"""From a `Flowsheet` to the arrays that the compiled code works on."""

import math
from functools import lru_cache
from typing import Any

import numpy as np

import stripping
from stripping.gases import oxygen_affinity
from tanks_in_series import arrays, jacobian
from tanks_in_series.arrays import NONE, Feed, Observed, Pump, System
from tanks_in_series.jacobian import Linear
from tanks_in_series.model.entries import TEMPERATURE
from tanks_in_series.model.gujer import Model
from tanks_in_series.model.kinetics import Kinetics
from tanks_in_series.native.records import Array, aligned, blank_records, records
from tanks_in_series.native.simd import padded
from tanks_in_series.network.flows import meter_names
from tanks_in_series.network.flowsheet import Flowsheet, Stream
from tanks_in_series.network.input_table import InputTable
from tanks_in_series.network.observation import Key
from tanks_in_series.network.order import SweepOrder
from tanks_in_series.network.piping import Piping, piping_of
from tanks_in_series.network.state import StateLayout
from tanks_in_series.network.wiring import Wiring
from tanks_in_series.units.kinds import FUNCTIONS, addresses
from tanks_in_series.units.switches import ThermostatRecord
from tanks_in_series.units.tank import Tank, TankRecord
from tanks_in_series.units.unit import Output


def observation_key(flowsheet: Flowsheet, kinetics: Kinetics, layout: StateLayout) -> Key:
    """How the observed buffer is laid out."""
    model, tanks, streams, width = flowsheet.model, len(layout.tanks), len(flowsheet.streams) + 3, layout.width
    meters, reports = meter_names(flowsheet.edges), [name for shape in layout.shapes for name in shape.reports]
    shapes = Observed(
        concentrations=(tanks, width),
        loads=(streams, width),
        effluent=(width,),
        metered_loads=(len(meters), width),
        stock=(width + len(reports),),
        watched=layout.watched.shape,
        rates=(tanks, len(kinetics.stoichiometry)),
        transfer=(tanks, len(kinetics.gases)),
        levels=(tanks,),
        kla=(tanks,),
        blown=(tanks,),
        running=(tanks,),
        missed=(2, tanks),
        flows=(streams,),
        metered_flows=(len(meters),),
        temperature=(1,),
    )
    return Key(
        shapes,
        list(model.components),
        [gas for gas in kinetics.gases if gas in model.components],
        len(model.processes),
        len(layout.tags),
        list(model.document.unknowns),
        meters,
        reports,
        layout.components.index(TEMPERATURE) if flowsheet.carries_heat else NONE,
    )


def assemble(
    flowsheet: Flowsheet, kinetics: Kinetics, layout: StateLayout, inputs: InputTable, key: Key
) -> tuple[System, Linear]:
    """The system, and room for its Jacobian."""
    model, wiring = flowsheet.model, Wiring(flowsheet, layout, inputs)
    tanks = {number: unit for number, unit in enumerate(flowsheet.units) if isinstance(unit, Tank)}
    driven = tuple(
        (wiring.controllers[tank.target.controller], number)
        for number, tank in tanks.items()
        if isinstance(tank.target, Output)
    )
    feeds = [_feed(stream, flowsheet, layout, inputs) for stream in flowsheet.streams]
    fed = tuple((feed.concentrations_at, tuple(one.shares)) for feed, one in zip(feeds, flowsheet.streams, strict=True))
    storing = tuple(number for number, tank in tanks.items() if tank.level is not None)
    piping = piping_of(
        layout, tuple(flowsheet.edges), fed, tuple(tank.volume for tank in tanks.values()), driven, storing
    )
    gases, conditions = (
        _gases(kinetics, tuple(flowsheet.gases.items()), tuple(flowsheet.saturating or stripping.GASES)),
        model.document.conditions,
    )
    settings = arrays.Settings(
        components=len(layout.components),
        width=layout.width,
        processes=len(kinetics.stoichiometry),
        unknowns=len(model.document.unknowns),
        has_levels=bool(storing),
        stored=layout.stored,
        states=len(layout.active),
        oxygen=gases["component"][0] if len(gases) else 0,
        heat=key.heat,
        rates_kernel=kinetics.kernels.rates.address,
        slopes_kernel=kinetics.kernels.slopes.address,
        conditions_at=inputs.extend(
            tank.conditions.get(name, entry.default) for tank in tanks.values() for name, entry in conditions.items()
        ),
        temperature_at=inputs.add(flowsheet.temperature),
        waste_at=inputs.add(flowsheet.waste),
        oxygen_saturation=flowsheet.oxygen_saturation or 0,
        rated_affinity=0 if (rated := flowsheet.saturation_temperature) is None else oxygen_affinity(rated),
        pressure=flowsheet.pressure,
        surface_kla=flowsheet.surface_kla,
    )
    stoichiometry = aligned(len(kinetics.stoichiometry), layout.width)
    stoichiometry[:, : len(layout.components)] = kinetics.stoichiometry
    for name in flowsheet.constant:
        stoichiometry[:, layout.components.index(name)] = 0
    system = System(
        settings=records(arrays.Settings, [settings]),
        routines=blank_records(arrays.Routines, 1),
        **_unit_tables(flowsheet, piping, wiring),
        edges=piping.edges,
        meters=piping.meters,
        balance=piping.balance,
        flows=aligned(piping.balance.shape[1]),
        streams=records(Feed, feeds),
        pumps=records(Pump, [Pump(inputs.add(pump.fixed), inputs.add(pump.ratio)) for pump in piping.pumps]),
        draws=piping.draws,
        drivers=np.zeros(piping.drivers),
        switches=records(ThermostatRecord, wiring.thermostats),
        **_model_tables(model, kinetics),
        kinds=layout.kinds,
        watched=layout.watched,
        gases=gases.copy(),
        saturations=np.zeros((max(len(tanks), 1), len(gases))),
        kla_ratios=gases["kla_ratio"][None].repeat(len(tanks), axis=0),
        stoichiometry=stoichiometry,
        corrected=np.zeros(len(model.parameters) + 1),
        pools=np.full((len(tanks), kinetics.guesses), 0.5),
        buffer=aligned(padded(sum(map(math.prod, key.shapes)))),
        **inputs.arrays(),
    )
    linear, functions = _linear(system, kinetics, piping.order), system.units[list(FUNCTIONS)]
    for number, unit in enumerate(flowsheet.units):
        if number not in tanks:
            functions[number] = addresses(type(unit), system, linear)
    return system, linear


def _unit_tables(flowsheet: Flowsheet, piping: Piping, wiring: Wiring) -> dict[str, Any]:
    nodes, rows, constants = piping.nodes.copy(), [], bytearray()
    for number, unit in enumerate(flowsheet.units):
        if isinstance(unit, Tank):
            rows.append(wiring.tank(number, unit, piping.order.port_of))
        else:
            nodes["record"][number] = len(constants)
            constants += records(unit.record_type or type(unit), [unit.record(wiring)]).tobytes()
    tanks = records(TankRecord, rows)
    tanks["from_previous"], tanks["from_next"] = piping.from_previous, piping.from_next
    return {
        "units": nodes,
        "tanks": tanks,
        "constants": np.frombuffer(constants + bytes(8), np.uint8),
        "tables": wiring.tables(),
    }


@lru_cache(maxsize=16)
def _model_tables(model: Model, kinetics: Kinetics) -> dict[str, Any]:
    solids = dict(zip(model.components, model.solids.tolist(), strict=True))
    components = [
        arrays.ComponentRecord(particulate=one.particulate, signed=one.signed, solids=solids.get(name, 0.0))
        for name, one in kinetics.components.items()
    ]
    parameters = [
        arrays.ParameterRecord(one.value, math.log(theta), one.reference_temperature)
        for one, theta in zip(model.parameters.values(), model.thetas, strict=True)
    ]
    return {
        "components": records(arrays.ComponentRecord, components),
        "parameters": records(arrays.ParameterRecord, parameters),
    }


def _feed(stream: Stream, flowsheet: Flowsheet, layout: StateLayout, inputs: InputTable) -> Feed:
    row = [stream.concentrations.get(name, 0.0) for name in layout.components]
    if flowsheet.tracing:
        row[layout.tags[-1]] = stream.concentrations.get(flowsheet.tracing.component, 0.0)
    return Feed(inputs.add(stream.flow), inputs.extend(row + [0.0] * (layout.width - len(row)), stream.flow))


@lru_cache(maxsize=16)
def _gases(kinetics: Kinetics, constants: tuple[tuple[str, stripping.Gas], ...], saturating: tuple[str, ...]) -> Array:
    names, known, rows = list(kinetics.components), stripping.GASES | dict(constants), []
    for name in kinetics.gases:
        gas = known[str(kinetics.components[name].gas)]
        if name in kinetics.tags[:-1]:
            gas = gas._replace(share_of_air=0.0)  # only the last tag takes gas up from the air
        ratio, saturates = stripping.gas_kla(gas, 1.0), kinetics.components[name].gas in saturating
        rows.append(
            arrays.GasRecord(component=names.index(name), kla_ratio=ratio, saturates=saturates, **gas._asdict())
        )
    return records(arrays.GasRecord, rows)


def _linear(system: System, kinetics: Kinetics, order: SweepOrder) -> Linear:
    layout, ports, places = order.layout, len(order.ports), kinetics.kernels.slope_places
    tanks, components, width = len(layout.tanks), len(layout.components), layout.width
    return Linear(
        status=records(jacobian.Status, [jacobian.Status()]),
        slope_places=places,
        slopes=np.zeros((tanks, len(places))),
        blocks=aligned(tanks, components, width),
        flows=aligned(len(system.flows)),
        saved_air=aligned(tanks, width),
        variables=order.variables.copy(),
        variable_of=order.variable_of,
        rank=order.rank,
        bands=np.zeros((3, layout.size)),
        dense=aligned(2, order.dense_room),
        columns=aligned(len(layout.draws) + 1, layout.size),
        entries=blank_records(jacobian.Entry, order.room),
        ports=order.ports,
        drawn_ports=np.array([order.port_of[entry] for entry, _ in layout.draws.values()], np.int64),
        port_sets=order.port_sets,
        port_blocks=order.port_blocks,
        reach=order.reach,
        spans=order.spans,
        spread=blank_records(jacobian.Entry, order.spread_room),
        inverses=aligned(tanks, components, width),
        band_factors=np.zeros((3, layout.size)),
        responses=aligned(ports, layout.size),
        closure=aligned(ports, ports),
        scratch=aligned(2, max(width, ports, *order.variables["width"])),
    )
