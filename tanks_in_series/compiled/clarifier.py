"""What leaves the plant's clarifier: an ideal one, which has no volume, or a layered settler."""

from tanks_in_series.compiled.jit import inner
from tanks_in_series.compiled.lanes import Pointer, at
from tanks_in_series.compiled.layout import EFFLUENT, RAS, WASTE, Linear, Observed, System
from tanks_in_series.compiled.linear import gather
from tanks_in_series.compiled.settler import NO_SOLIDS, linearise_layers, settle_layers


@inner
def _feed_solids(system: System, feed: Pointer) -> float:
    solids = 0.0
    for c in range(len(system.components)):
        solids += system.components[c].solids * feed[c]
    return solids


@inner
def _ratios(system: System, seen: Observed, state: Pointer, solids: float) -> tuple[float, float, float]:
    """Solids in the effluent and in the underflow over those in the feed, and the latter's slope by the feed's."""
    clarifier, solids = system.clarifier[0], max(solids, NO_SOLIDS)
    if clarifier.layers:
        thickened = state[clarifier.solids_state + clarifier.layers - 1] / solids
        return state[clarifier.solids_state] / solids, thickened, -thickened / solids
    underflow = seen.flows[RAS] + seen.flows[WASTE]
    if underflow <= 0 or clarifier.effluent_solids >= solids:  # nothing is held back
        return 1.0, 1.0, 0.0
    escaped, overflow = clarifier.effluent_solids / solids, seen.flows[EFFLUENT] / underflow
    return escaped, 1 + overflow * (1 - escaped), overflow * escaped / solids


@inner
def separate(system: System, seen: Observed, state: Pointer, change: Pointer) -> None:
    """Set the effluent and the underflow. A component that has no layers of its own leaves as it is fed."""
    clarifier = system.clarifier[0]
    feed = at(state, (len(system.tanks) - 1) * system.chain[0].width)
    solids = _feed_solids(system, feed)
    escaped, thickened, _ = _ratios(system, seen, state, solids)
    for c in range(len(system.components)):
        component = system.components[c]
        if component.layers_state:
            seen.effluent[c] = state[component.layers_state]
            system.underflow[c] = state[component.layers_state + clarifier.layers - 1]
        else:
            seen.effluent[c] = feed[c] * (escaped if component.particulate else 1.0)
            system.underflow[c] = feed[c] * (thickened if component.particulate else 1.0)
    if clarifier.layers:
        settle_layers(system, seen, state, change, feed, solids)


@inner
def linearise_clarifier(system: System, seen: Observed, linear: Linear, state: Pointer) -> None:
    """The first ports are the underflow's concentrations."""
    clarifier, components = system.clarifier[0], system.components
    last, bottom = (len(system.tanks) - 1) * system.chain[0].width, clarifier.layers - 1
    solids = _feed_solids(system, at(state, last))
    _, thickened, slope = _ratios(system, seen, state, solids)
    for c in range(len(components)):
        if components[c].layers_state:
            gather(linear, c, components[c].layers_state + bottom, 1.0)
        elif not components[c].particulate:
            gather(linear, c, last + c, 1.0)
        else:
            gather(linear, c, last + c, thickened)
            if clarifier.layers:
                gather(linear, c, clarifier.solids_state + bottom, state[last + c] / max(solids, NO_SOLIDS))
            for other in range(len(components)):
                if slope != 0 and components[other].solids != 0:
                    gather(linear, c, last + other, state[last + c] * slope * components[other].solids)
    if clarifier.layers:
        linearise_layers(system, seen, linear, state, last)


@inner
def observe_clarifier(system: System, seen: Observed, state: Pointer) -> None:
    """The solids in each layer, and the mass of each component that the layers hold."""
    clarifier = system.clarifier[0]
    if not clarifier.layers:
        return
    feed = at(state, (len(system.tanks) - 1) * system.chain[0].width)
    total = 0.0
    for layer in range(clarifier.layers):
        seen.layers[layer] = state[clarifier.solids_state + layer]
        total += seen.layers[layer]
    share = total / max(_feed_solids(system, feed), NO_SOLIDS)
    for c in range(len(system.components)):
        first = system.components[c].layers_state
        held = 0.0 if first else share * feed[c]
        for layer in range(clarifier.layers if first else 0):
            held += state[first + layer]
        seen.stock[c] = held * clarifier.area * clarifier.thickness
