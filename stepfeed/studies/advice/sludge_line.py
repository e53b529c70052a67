"""Moves of a whole plant: when and where its reject water returns, and how much its primary clarifier removes."""

from collections.abc import Iterator

from stepfeed.studies.advice.actions import Action, rounded
from stepfeed.studies.advice.streams import TIMING, fed_anoxic_zones, release_patterns
from stepfeed.subjects.plant import Plant

PRIMARY = "primary removal"
REMOVAL_STEP = 0.2
TANK_SHARE = 0.008  # of a day's influent: a day of reject water in the IWA benchmark, and so room enough for half


def reject_water(plant: Plant) -> Iterator[Action]:
    """A plant without a tank is given one."""
    if not (plant.whole and plant.whole.dewatering and plant.spec.dewatering):
        return
    tank, touches = plant.spec.reject_tank, frozenset(["reject_tank"])
    volume = rounded(TANK_SHARE * plant.forcing.mean_flow, 2)
    built = {} if tank else {"reject_tank.volume": volume}
    needs = () if tank else (f"a storage tank of about {volume:g} m3 for the reject water",)
    for when, pattern in release_patterns(plant, tank.daily if tank else None, is_uneven=tank is None).items():
        yield Action(
            TIMING, f"Return the reject water {when}", built | {"reject_tank.daily": pattern}, touches, True, needs
        )
    for zone in fed_anoxic_zones(plant):
        feed = plant.tanks.feed_share[plant.tanks.first[zone]]
        if zone != plant.spec.dewatering.to and (plant.spec.dewatering.to or feed < 1):
            key = "dewatering.to"
            yield Action("side-stream inlet", f"Return the reject water to {zone}", {key: zone}, frozenset([key]))


def primary(plant: Plant) -> Iterator[Action]:
    """Less removal leaves more carbon to denitrify with, and makes less biogas."""
    if part := plant.spec.primary:
        for word, factor, means in (
            ("less", 1 - REMOVAL_STEP, "a way to lead some sewage past the primary clarifier"),
            ("more", 1 + REMOVAL_STEP, "a dose of coagulant ahead of the primary clarifier"),
        ):
            text, key = f"Remove a fifth {word} of the solids in the primary clarifier", "primary.efficiency"
            yield Action(PRIMARY, text, {key: rounded(factor * part.efficiency)}, frozenset([key]), needs=(means,))
