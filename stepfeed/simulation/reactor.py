"""A plant in the engine's terms."""

from stepfeed.models.roles import PATHWAYS, gas_component
from stepfeed.plant import Plant
from stepfeed.plant.operation import Aeration
from tanks_in_series import FixedKla, HeldOxygen, Reactor, Recycle, Stream, Tank, Tracing


def reactor_of(plant: Plant) -> Reactor:
    """The reactor that the plant describes, with its N2O traced."""
    spec, tanks, forcing = plant.spec, plant.tanks, plant.forcing
    n2o = gas_component(plant.model, "N2O")
    return Reactor(
        model=plant.model,
        tanks=[
            Tank(volume, _aeration(setting, spec.gas.surface_kla), share)
            for volume, setting, share in zip(tanks.volume, plant.aeration, tanks.ras_share, strict=True)
        ],
        streams=[Stream(forcing.flow, forcing.concentrations, tanks.feed_share)],
        temperature=forcing.temperature,
        ras=plant.pumps.ras,
        waste=plant.pumps.waste,
        sludge_age=spec.wastage.srt,
        recycles=[
            Recycle(tanks.last[loop.source], tanks.first[loop.target], pumping)
            for loop, pumping in zip(spec.recycles, plant.pumps.recycles, strict=True)
        ],
        oxygen_saturation=spec.gas.do_saturation,
        tracing=Tracing(n2o, PATHWAYS) if n2o else None,
    )


def _aeration(setting: Aeration, surface_kla: float) -> FixedKla | HeldOxygen:
    if setting.kind == "do":
        return HeldOxygen(setting.target, surface_kla, setting.kla_max)
    return FixedKla(setting.target)
