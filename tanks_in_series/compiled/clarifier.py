"""The ideal clarifier: no volume, and every solid goes to the underflow."""

from tanks_in_series.compiled.cache import inner
from tanks_in_series.compiled.lanes import Pointer, at
from tanks_in_series.compiled.layout import EFFLUENT, RAS, WASTE, Linear, Observed, System
from tanks_in_series.compiled.linear import gather


@inner
def _thickening(flows: Pointer) -> float:
    underflow = flows[RAS] + flows[WASTE]
    return 1 + flows[EFFLUENT] / underflow if underflow > 0 else 1.0


@inner
def separate(system: System, seen: Observed, state: Pointer) -> None:
    """Split what leaves the last tank into effluent and underflow."""
    chain = system.chain[0]
    feed = at(state, (len(system.tanks) - 1) * chain.width)
    thickening = _thickening(seen.flows)
    # With no underflow at all there is nowhere for solids to go but over the weir.
    settles = seen.flows[RAS] + seen.flows[WASTE] > 0
    for c in range(chain.components):
        caught = settles and system.components[c].particulate
        system.underflow[c] = feed[c] * thickening if caught else feed[c]
        seen.effluent[c] = 0.0 if caught else feed[c]


@inner
def gather_underflow(system: System, seen: Observed, linear: Linear) -> None:
    """The first ports are the underflow's concentrations."""
    chain = system.chain[0]
    feed = (len(system.tanks) - 1) * chain.width
    thickening = _thickening(seen.flows)
    for c in range(chain.components):
        gather(linear, c, feed + c, thickening if system.components[c].particulate else 1.0)
