"""Moves of the side streams: the dose of carbon, and when and where reject water returns."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from stepfeed.io.formatting import brief
from stepfeed.results.whole_plant import is_carbon_dose
from stepfeed.studies.advice.actions import Action, is_aerated, rounded
from stepfeed.subjects.plant import Plant
from stepfeed.subjects.plant.equipment import SideStream
from stepfeed.subjects.plant.links import Link
from tanks_in_series.signals import Series, mean, sample

DOSE_STEP = 1 / 3
FIRST_DOSE = 20.0  # g COD for each m3 of influent: enough for about 4 g of nitrate nitrogen
WINDOW = 12  # hours in which a stored stream is returned
TIMING = "side-stream timing"


class Stream(NamedTuple):
    prefix: str  # of its dotted keys
    part: SideStream
    flow: float  # m3/d
    cod: float  # g/m3
    nitrogen: float  # g/m3

    @property
    def name(self) -> str:
        return self.prefix.removeprefix("stream.")[:-1]

    @property
    def is_carbon(self) -> bool:
        return is_carbon_dose(self.cod, self.nitrogen)


def streams_of(plant: Plant) -> list[Stream]:
    """The side streams with their mean flows and strengths."""
    parts = [(prefix, part) for prefix, part in plant.spec.parts() if isinstance(part, SideStream)]
    model, days, found = plant.model, plant.forcing.days, []
    for (prefix, part), stream in zip(parts, plant.streams, strict=True):
        levels = np.array([mean(stream.concentrations.get(name, 0.0), 0.0, days) for name in model.components])
        cod, nitrogen = levels @ model.content("COD").clip(min=0), levels @ model.content("N")
        found.append(Stream(prefix, part, mean(stream.flow, 0.0, days), float(cod), float(nitrogen)))
    return found


def carbon(plant: Plant) -> Iterator[Action]:
    """A dose whose flow is zero is started."""
    for stream in (one for one in streams_of(plant) if one.is_carbon):
        moves = {"Raise": (1 + DOSE_STEP) * stream.flow, "Lower": (1 - DOSE_STEP) * stream.flow}
        if not stream.flow:
            moves = {"Raise": FIRST_DOSE * plant.forcing.mean_flow / stream.cod}
        for verb, flow in moves.items():
            dose = brief(rounded(flow) * stream.cod / 1000, 3)
            text = f"{verb} the carbon dose in {stream.part.to} to {dose} kg COD/d"
            yield Action("carbon dose", text, {f"{stream.prefix}flow": rounded(flow)}, frozenset([stream.prefix]))


def reject_water(plant: Plant) -> Iterator[Action]:
    """The same load each day, at other hours or to another anoxic zone that is fed."""
    for stream in streams_of(plant):
        if stream.is_carbon or not stream.flow * stream.nitrogen:
            continue
        yield from _timing(plant, stream)
        for zone in fed_anoxic_zones(plant):
            if zone != stream.part.to:
                text, key = f"Return the stream {stream.name} to {zone}", f"{stream.prefix}to"
                yield Action(
                    "side-stream inlet", f"{text}, in place of {stream.part.to}", {key: zone}, frozenset([key])
                )


def fed_anoxic_zones(plant: Plant) -> list[str]:
    shares, first = plant.tanks.feed_share, plant.tanks.first
    return [zone.name for zone in plant.spec.zones if shares[first[zone.name]] > 0 and not is_aerated(plant, zone)]


def _timing(plant: Plant, stream: Stream) -> Iterator[Action]:
    is_logged = isinstance(stream.part.flow, Link)
    for when, pattern in release_patterns(plant, stream.part.daily, is_uneven=is_logged).items():
        level = {f"{stream.prefix}flow": rounded(stream.flow, 5)} if is_logged else {}
        settings = {**level, f"{stream.prefix}daily": pattern}
        text = f"Return the stream {stream.name} {when}"
        yield Action(TIMING, text, settings, frozenset([stream.prefix]), True, (f"a storage tank for {stream.name}",))


def release_patterns(plant: Plant, today: tuple[float, ...] | None, *, is_uneven: bool) -> dict[str, list[int]]:
    """Hourly multipliers other than `today`'s, by their description. `is_uneven` is for a flow that varies anyway."""
    patterns, is_varying = {}, np.ptp(load := _hourly_load(plant)) > 0.05 * load.mean()
    if np.ptp(today or [1]) or (is_uneven and not plant.forcing.is_constant):
        patterns["evenly, day and night"] = [1] * 24
    if is_varying:
        windows = [np.roll(np.arange(24) < WINDOW, start).astype(int) for start in range(24)]
        totals = [window @ load for window in windows]
        for start, word in ((int(np.argmin(totals)), "low"), (int(np.argmax(totals)), "high")):
            hours = f"from {start:02}:00 to {(start + WINDOW) % 24:02}:00"
            patterns[f"{hours}, when the load is {word}"] = windows[start].tolist()
    return {when: pattern for when, pattern in patterns.items() if tuple(pattern) != today}


def _hourly_load(plant: Plant) -> np.ndarray:
    """The influent's mean nitrogen load at each hour of the clock, g/d."""
    forcing = plant.forcing
    first = forcing.start_hour
    hours = np.arange(np.ceil(first), first + 24 * forcing.days)
    if len(hours) < 24:
        return np.ones(24)
    times, clock = (hours - first) / 24, hours.astype(int) % 24
    signals = zip(plant.model.content("N"), forcing.concentrations.values(), strict=True)
    nitrogen = sum(share * (sample(one, times) if isinstance(one, Series) else one) for share, one in signals)
    return np.bincount(clock, nitrogen * sample(forcing.flow, times)) / np.bincount(clock)
