"""Moves of a sequencing batch reactor's cycle."""

from collections.abc import Iterator

from stepfeed.studies.advice.actions import Action
from stepfeed.subjects.plant import Plant

LEVER = "SBR phases"
STEP = 0.2  # of the shorter of the two phases


def air_time(plant: Plant) -> Iterator[Action]:
    """Time passes between the longest phase with air and the longest mixed one without. The cycle keeps its length."""
    if (cycle := plant.cycle) is None:
        return
    mixed = sorted(
        (number for number, phase in enumerate(cycle.phases) if phase.kind in ("fill", "react")),
        key=lambda number: -cycle.durations[number],
    )
    aerated, unaerated = ([n for n in mixed if cycle.phases[n].has_air == has_air] for has_air in (True, False))
    if not (aerated and unaerated):
        return
    minutes = max(round(STEP * 1440 * cycle.durations[[aerated[0], unaerated[0]]].min()), 1)
    for longer, shorter in ((aerated[0], unaerated[0]), (unaerated[0], aerated[0])):
        settings = {
            f"phase.{cycle.phases[n].name or n + 1}.duration": f"{1440 * cycle.durations[n] + change:.6g} min"
            for n, change in ((longer, minutes), (shorter, -minutes))
        }
        text = f"Move {minutes} min of the cycle from the phase {cycle.names[shorter]} to {cycle.names[longer]}"
        yield Action(LEVER, text, settings, frozenset(["phase"]))
