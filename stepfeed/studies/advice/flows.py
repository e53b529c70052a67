"""Moves of the pumps and gates: recycles, return sludge, the feed's split, and wastage."""

from collections.abc import Iterator
from itertools import pairwise

from stepfeed.io.formatting import brief
from stepfeed.studies.advice.actions import Action, level, names_of, rounded, side_by_side
from stepfeed.subjects.plant import Plant
from stepfeed.subjects.plant.lanes import inlets
from stepfeed.subjects.plant.operation import CIRCULATION
from stepfeed.subjects.plant.schema import Ras, Recycle, Zone

RECYCLE_STEP = 1 / 3
RAS_STEP = 0.25
AGE_STEP = 0.2
SPLIT_STEPS = {"feed": 0.1, "ras": 0.2}  # of the whole stream
LANE_STEP = 0.1  # of a lane's own feed


def pumped(plant: Plant, prefix: str, part: Ras | Recycle) -> float:
    """The mean flow of the return sludge or a recycle, m3/d."""
    if part.flow is not None:
        return level(plant, f"{prefix}flow", part.flow)
    return level(plant, f"{prefix}ratio", part.ratio) * plant.forcing.mean_flow


def pumped_recycles(plant: Plant) -> dict[str, Recycle]:
    """By the start of their dotted keys."""
    recycles = {prefix: part for prefix, part in plant.spec.parts() if isinstance(part, Recycle) and part.pumped}
    most = CIRCULATION * plant.forcing.mean_flow
    return {prefix: part for prefix, part in recycles.items() if 0 < pumped(plant, prefix, part) < most}


def recycles(plant: Plant) -> Iterator[Action]:
    """Recycles that run alike in parallel lanes move together."""
    place = {zone.name: number for number, row in enumerate(side_by_side(plant)) for zone in row}
    alike: dict[tuple[int, int], dict[str, Recycle]] = {}
    for prefix, part in pumped_recycles(plant).items():
        alike.setdefault((place[part.source], place[part.target]), {})[prefix] = part
    for parts in alike.values():
        routes = " and ".join(dict.fromkeys(f"from {part.source} to {part.target}" for part in parts.values()))
        yield from _pump(plant, "internal recycle", f"the recycle {routes}", dict(parts), RECYCLE_STEP)


def return_sludge(plant: Plant) -> Iterator[Action]:
    if pumped(plant, "ras.", plant.spec.ras):
        yield from _pump(plant, "RAS rate", "the return sludge", {"ras.": plant.spec.ras}, RAS_STEP)
        yield from _between_steps(plant, "ras", "RAS split", "return sludge")


def feed(plant: Plant) -> Iterator[Action]:
    yield from _between_steps(plant, "feed", "feed split", "feed")
    shares, heads = shares_of(plant, "feed"), heads_of(plant)
    for head in heads if len(heads) > 1 else ():
        others = [zone for zone in heads if zone is not head]
        if shares[head.name] and (settings := _split(plant, "feed", [head], others, LANE_STEP * shares[head.name])):
            text = f"Send a tenth of the feed of lane {head.lane} to the other lane{'s' * (len(others) > 1)}"
            yield Action("feed split", text, settings, frozenset(["feed.split"]))


def sludge_age(plant: Plant) -> Iterator[Action]:
    wastage, touches = plant.spec.wastage, frozenset(["wastage"])
    for verb, factor in (("Lengthen", 1 + AGE_STEP), ("Shorten", 1 - AGE_STEP)):
        if wastage.srt:
            age = rounded(factor * wastage.srt, 2 if wastage.srt >= 10 else 3)
            text = f"{verb} the sludge age from {brief(wastage.srt)} to {brief(age)} d"
            yield Action("sludge age", text, {"wastage.srt": age}, touches)
        elif now := level(plant, "wastage.flow", wastage.flow):
            flow = rounded(now / factor)
            text = f"{verb} the sludge age: waste {brief(flow)} m³/d in place of {brief(now)}"
            yield Action("sludge age", text, {"wastage.flow": flow}, touches)


def _pump(plant: Plant, lever: str, what: str, parts: dict[str, Ras | Recycle], step: float) -> Iterator[Action]:
    ways = {prefix: "ratio" if part.flow is None else "flow" for prefix, part in parts.items()}
    now = {key + way: level(plant, key + way, getattr(parts[key], way)) for key, way in ways.items()}
    for verb, factor in (("Raise", 1 + step), ("Lower", 1 - step)):
        settings = {key: rounded(factor * value) for key, value in now.items()}
        shown = (
            f"{brief(100 * value)} % of the influent" if key.endswith("ratio") else f"{brief(value)} m³/d"
            for key, value in settings.items()
        )
        yield Action(lever, f"{verb} {what} to {' and '.join(dict.fromkeys(shown))}", settings, frozenset(parts))


def heads_of(plant: Plant) -> list[Zone]:
    return [plant.spec.zones[number] for number in inlets([zone.lane for zone in plant.spec.zones])]


def shares_of(plant: Plant, stream: str) -> dict[str, float]:
    by_tank = plant.tanks.feed_share if stream == "feed" else plant.tanks.ras_share
    return {name: float(by_tank[tank]) for name, tank in plant.tanks.first.items()}


def later_inlets(plant: Plant, stream: str) -> Iterator[list[Zone]]:
    """Each place past the first zones that takes feed or this stream, or begins a step, in all of its lanes."""
    shares, fed = shares_of(plant, stream), shares_of(plant, "feed")
    for earlier, row in pairwise(side_by_side(plant)):
        step = max(zone.step for zone in earlier)
        if zones := [zone for zone in row if zone.step > step or fed[zone.name] or shares[zone.name]]:
            yield zones


def _between_steps(plant: Plant, stream: str, lever: str, what: str) -> Iterator[Action]:
    heads, shares = heads_of(plant), shares_of(plant, stream)
    for zones in later_inlets(plant, stream):
        now = sum(shares[zone.name] for zone in zones)
        for source, target, amount in (
            (heads, zones, min(SPLIT_STEPS[stream], sum(shares[zone.name] for zone in heads) / 2)),
            (zones, heads, min(SPLIT_STEPS[stream], now)),
        ):
            if settings := _split(plant, stream, source, target, amount):
                then = now + (amount if target is zones else -amount)
                text = f"Send {100 * then:.0f} % of the {what} to {names_of(zones)}, in place of {100 * now:.0f} %"
                yield Action(lever, text, settings, frozenset([f"{stream}.split"]))


def _split(plant: Plant, stream: str, source: list[Zone], target: list[Zone], amount: float) -> dict[str, float]:
    """The shares once `amount` of the stream has moved. A plant's only first zone takes the rest unasked."""
    if amount < 0.01:
        return {}
    shares, heads = shares_of(plant, stream), heads_of(plant)
    available = sum(shares[zone.name] for zone in source)
    moved = {zone.name: shares[zone.name] for zone in heads}
    moved |= {zone.name: shares[zone.name] * (1 - amount / available) for zone in source}
    moved |= {zone.name: shares[zone.name] + amount / len(target) for zone in target}
    if len(heads) == 1:
        del moved[heads[0].name]
    return {f"{stream}.split.{name}": round(share, 4) for name, share in moved.items()}
