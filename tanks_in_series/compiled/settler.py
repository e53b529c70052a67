"""The layered settler of Takács, Patry and Nolasco. Layers count from the top, and nothing reacts in them."""

import numpy as np

from tanks_in_series.compiled.jit import inner
from tanks_in_series.compiled.lanes import Pointer, at
from tanks_in_series.compiled.layout import ABOVE, BELOW, EFFLUENT, OWN, RAS, WASTE, Linear, Observed, Record, System
from tanks_in_series.compiled.linear import couple

NO_SOLIDS = 1e-9  # g/m3
# Above the feed, a layer starts to hinder the one over it at the threshold. A jump there would make the solver chatter.
_HINDERED_OVER = 0.01
_TIE = 1 + 1e-9  # equal layers are common at steady state, and the upper one's slope is the stable choice

# Rows of `settling`, for the floor of each layer: the solids flux (g/m2/d), then its slopes.
_FLUX, _BY_UPPER, _BY_LOWER, _BY_FEED, SETTLING_ROWS = range(5)


@inner
def _free_flux(clarifier: Record, solids: float, fed: float) -> tuple[float, float, float]:
    """What a layer would drop on its own, and the slopes of that by its solids and the feed's."""
    excess = max(solids - clarifier.unsettleable * fed, 0.0)
    hindered, flocculant = np.exp(-clarifier.hindered * excess), np.exp(-clarifier.flocculant * excess)
    speed = clarifier.velocity * (hindered - flocculant)
    slope = clarifier.velocity * (clarifier.flocculant * flocculant - clarifier.hindered * hindered)
    if not 0 < speed < clarifier.most_velocity:
        speed, slope = min(max(speed, 0.0), clarifier.most_velocity), 0.0
    return speed * solids, speed + slope * solids, -clarifier.unsettleable * slope * solids


@inner
def _set_fluxes(system: System, solids: Pointer, fed: float) -> None:
    clarifier, settling = system.clarifier[0], system.settling
    upper = _free_flux(clarifier, solids[0], fed)
    for i in range(clarifier.layers - 1):
        lower = _free_flux(clarifier, solids[i + 1], fed)
        limited = steepness = 0.0
        if upper[0] > _TIE * lower[0]:
            band = _HINDERED_OVER * clarifier.threshold
            limited = 1.0 if i >= clarifier.feed_layer else min(max((solids[i + 1] - clarifier.threshold) / band, 0), 1)
            steepness = 1 / band if 0 < limited < 1 else 0.0
        settling[_FLUX, i] = upper[0] + limited * (lower[0] - upper[0])
        settling[_BY_UPPER, i] = (1 - limited) * upper[1]
        settling[_BY_LOWER, i] = limited * lower[1] + steepness * (lower[0] - upper[0])
        settling[_BY_FEED, i] = upper[2] + limited * (lower[2] - upper[2])
        if limited == 1 and solids[i + 1] < solids[i] and clarifier.damped:
            # A thinner layer that limits the flux feeds its own growth. That only makes ripples, which the layers'
            # other terms soon stop, but its slope would hold every step below their period.
            settling[_BY_UPPER, i], settling[_BY_LOWER, i] = max(upper[1], 0.0), min(lower[1], 0.0)
        upper = lower


@inner
def _dilutions(clarifier: Record, seen: Observed) -> tuple[float, float]:
    """The rising and the sinking flow over a layer's volume, 1/d."""
    volume = clarifier.area * clarifier.thickness
    return seen.flows[EFFLUENT] / volume, (seen.flows[RAS] + seen.flows[WASTE]) / volume


@inner
def _carry(clarifier: Record, rising: float, sinking: float, fed: float, values: Pointer, change: Pointer) -> None:
    for i in range(clarifier.feed_layer):
        change[i] = rising * (values[i + 1] - values[i])
    change[clarifier.feed_layer] = (rising + sinking) * (fed - values[clarifier.feed_layer])
    for i in range(clarifier.feed_layer + 1, clarifier.layers):
        change[i] = sinking * (values[i - 1] - values[i])


@inner
def settle_layers(system: System, seen: Observed, state: Pointer, change: Pointer, feed: Pointer, fed: float) -> None:
    """The rate of change of every layer, when the feed holds `fed` g/m3 of solids."""
    clarifier, solids = system.clarifier[0], at(state, system.clarifier[0].solids_state)
    rising, sinking = _dilutions(clarifier, seen)
    _set_fluxes(system, solids, fed)
    for c in range(-1, len(system.components)):  # the solids, then each component
        first = clarifier.solids_state if c < 0 else system.components[c].layers_state
        if first:
            _carry(clarifier, rising, sinking, fed if c < 0 else feed[c], at(state, first), at(change, first))
            for i in range(clarifier.layers - 1 if c < 0 or system.components[c].particulate else 0):
                dropped = system.settling[_FLUX, i] / clarifier.thickness
                if c >= 0:
                    dropped *= state[first + i] / max(solids[i], NO_SOLIDS)
                change[first + i] -= dropped
                change[first + i + 1] += dropped


@inner
def _couple_to_feed(system: System, linear: Linear, row: int, last: int, slope: float) -> None:
    for c in range(len(system.components)):
        if system.components[c].solids != 0 and slope != 0:
            couple(linear, row, last + c, slope * system.components[c].solids)


@inner
def _linearise_carry(clarifier: Record, linear: Linear, rising: float, sinking: float, first: int) -> None:
    for i in range(clarifier.layers):
        linear.bands[ABOVE, first + i] = sinking if i > clarifier.feed_layer else 0.0
        linear.bands[BELOW, first + i] = rising if i < clarifier.feed_layer else 0.0
        linear.bands[OWN, first + i] = -rising * (i <= clarifier.feed_layer) - sinking * (i >= clarifier.feed_layer)


@inner
def linearise_layers(system: System, seen: Observed, linear: Linear, state: Pointer, last: int) -> None:
    """`last` is where the last tank starts in the state."""
    clarifier, settling, bands = system.clarifier[0], system.settling, linear.bands
    top, floors, per_depth = clarifier.solids_state, clarifier.layers - 1, 1 / clarifier.thickness
    rising, sinking = _dilutions(clarifier, seen)
    _linearise_carry(clarifier, linear, rising, sinking, top)
    for i in range(floors):
        bands[OWN, top + i] -= per_depth * settling[_BY_UPPER, i]
        bands[BELOW, top + i] -= per_depth * settling[_BY_LOWER, i]
        bands[ABOVE, top + i + 1] += per_depth * settling[_BY_UPPER, i]
        bands[OWN, top + i + 1] += per_depth * settling[_BY_LOWER, i]
    for i in range(clarifier.layers):
        gained = (settling[_BY_FEED, i - 1] if i else 0.0) - settling[_BY_FEED, i]  # the last floor is closed
        _couple_to_feed(
            system, linear, top + i, last, per_depth * gained + (rising + sinking) * (i == clarifier.feed_layer)
        )

    for c in range(len(system.components)):
        first = system.components[c].layers_state
        if not first:
            continue
        _linearise_carry(clarifier, linear, rising, sinking, first)
        couple(linear, first + clarifier.feed_layer, last + c, rising + sinking)
        by_feed = 0.0  # of what the layer above drops
        for i in range(floors + 1 if system.components[c].particulate else 0):
            solids = max(state[top + i], NO_SOLIDS)
            speed, share = per_depth * settling[_FLUX, i] / solids, state[first + i] / solids
            _couple_to_feed(system, linear, first + i, last, by_feed - per_depth * share * settling[_BY_FEED, i])
            by_feed = per_depth * share * settling[_BY_FEED, i]
            for row, sign in ((first + i, -1.0), (first + i + 1, 1.0)):
                if i < floors:
                    bands[OWN if sign < 0 else ABOVE, row] += sign * speed
                    couple(linear, row, top + i, sign * share * (per_depth * settling[_BY_UPPER, i] - speed))
                    couple(linear, row, top + i + 1, sign * share * per_depth * settling[_BY_LOWER, i])
