"""The units before a plant's tanks and after its clarifier, and the pipes that join them to the reactor."""

from collections.abc import Iterator

from stepfeed.results.streams import DISPOSED
from stepfeed.subjects.plant import Plant
from stepfeed.subjects.plant.whole_plant import WholePlant
from tanks_in_series import Edge, Junction, Pumping, Unit

Inlet = dict[int, float]  # shares by unit


class Surroundings:
    """`before` are the first units of the flowsheet. The tanks follow them, then `between` more units, then `after`."""

    def __init__(self, plant: Plant, between: int) -> None:
        self._plant, self._own = plant, (own := plant.whole or WholePlant())
        self.before: list[Unit] = [*[Junction()] * (own.bypass is not None), *filter(None, [own.primary])]
        self.after: list[Unit] = [*filter(None, [own.thickener, own.digester, own.dewatering, own.reject_tank])]
        self._first_after = len(self.before) + len(plant.tanks) + between
        # Liquors that return to the same place are joined first, which makes less work for the solver.
        parts = ((plant.spec.thickener, own.thickener), (plant.spec.dewatering, own.dewatering))
        zones = dict.fromkeys(part.to for part, unit in parts if part and unit)
        self._returns = {zone: number for number, zone in enumerate(zones, self._first_after + len(self.after))}
        self.after += [Junction()] * len(zones)

    @property
    def influent_shares(self) -> list[float]:
        """By unit, from the first."""
        return [1.0] if self.before else self._plant.tanks.feed_share.tolist()

    def edges(self, clarifier: int) -> Iterator[Edge]:
        """All of theirs, and those of the clarifier's waste sludge and effluent."""
        own, spec, first = self._own, self._plant.spec, len(self.before)
        feed = {first + tank: share for tank, share in enumerate(self._plant.tanks.feed_share.tolist()) if share}
        inlet = {first - 1: 1.0} if own.primary else feed
        sludge_to, fed = self._next(own.digester, own.dewatering), ("digester_feed",) * bool(own.digester)
        leaving = (DISPOSED,) * (sludge_to is None and self._plant.whole is not None)
        if own.bypass is not None:
            yield Edge(0, None, Pumping(own.bypass), meters=("bypass",))
            yield from (Edge(0, unit, share=share) for unit, share in inlet.items())
        if own.primary:
            drawn, meters = own.primary.sludge_share, ("primary_effluent",)
            yield from (Edge(first - 1, unit, share=share * (1 - drawn), meters=meters) for unit, share in feed.items())
            yield Edge(first - 1, sludge_to, share=drawn, underflow=True, meters=("primary_sludge", *fed, *leaving))
        if self.after:
            yield Edge(self._first_after - 1, None)
        if (thickener := self._next(own.thickener)) is not None and spec.thickener:
            yield Edge(clarifier, thickener, "waste", underflow=True)
            yield Edge(thickener, sludge_to, "drawn", underflow=True, meters=("thickened_sludge", *fed, *leaving))
            yield Edge(thickener, self._returns[spec.thickener.to], meters=("thickener_overflow",))
        else:
            yield Edge(clarifier, sludge_to, "waste", underflow=True, meters=(*fed, *leaving))
        yield from self._digested_and_dewatered()
        for zone, junction in self._returns.items():
            targets = inlet if zone is None else {first + self._plant.tanks.first[zone]: 1.0}
            yield from (Edge(junction, unit, "drawn", share) for unit, share in targets.items())

    def _digested_and_dewatered(self) -> Iterator[Edge]:
        own, part = self._own, self._plant.spec.dewatering
        digester, dewatering, tank = map(self._next, (own.digester, own.dewatering, own.reject_tank))
        if digester is not None:
            yield Edge(digester, dewatering, meters=("digested_sludge", *[DISPOSED] * (dewatering is None)))
        if dewatering is not None and part:
            yield Edge(dewatering, None, "drawn", underflow=True, meters=(DISPOSED,))
            if tank is None:
                yield Edge(dewatering, self._returns[part.to], meters=("reject_water",))
            else:
                yield Edge(dewatering, tank)
                yield Edge(tank, self._returns[part.to], "drawn", meters=("reject_water",))

    def _next(self, *units: Unit | None) -> int | None:
        """The number of the first of these units that the plant has."""
        return next((self._first_after + self.after.index(unit) for unit in units if unit), None)
