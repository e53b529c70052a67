"""Every move that a plant offers."""

from contextlib import suppress

from stepfeed.errors import InputError
from stepfeed.studies.advice import aeration, flows, phases, sludge_line, streams, zoning
from stepfeed.studies.advice.actions import Action
from stepfeed.subjects.plant import Plant

_MOVES = (
    aeration.oxygen,
    zoning.zoning,
    flows.recycles,
    flows.return_sludge,
    flows.feed,
    flows.sludge_age,
    streams.carbon,
    aeration.cycles,
    phases.air_time,
    streams.reject_water,
    sludge_line.reject_water,
    sludge_line.primary,
)
# What a plant needs to have the lever.
NEEDS = {
    "DO": "an aerated zone",
    "DO profile": "an aerated zone of several tanks, with a set-point or air of its own",
    zoning.LEVER: "more than one zone, or a long one",
    "internal recycle": "a [[recycle]] that is pumped",
    "RAS rate": "return sludge",
    "RAS split": "a second step",
    "feed split": "a second step, or lanes",
    "sludge age": "wastage",
    "carbon dose": "a [[stream]] of carbon, whose flow may be 0",
    "aeration cycle": "an [[intermittent]] section",
    streams.TIMING: "reject water, from [dewatering] or as a [[stream]], and a run through a varying load",
    sludge_line.PRIMARY: "a [primary] clarifier",
}


def possible_actions(plant: Plant) -> list[Action]:
    """Each lever's moves, of a size that an operator would try. Those that the plant cannot take are left out."""
    actions = []
    for action in (action for moves in _MOVES for action in moves(plant)):
        with suppress(InputError):
            plant.with_values(action.settings)
            actions.append(action)
    return actions
